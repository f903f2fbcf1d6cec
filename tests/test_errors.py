import pytest

from spanhop_spark.errors import naming_flags, option


@pytest.mark.parametrize(
    ("setting", "flag", "argument"),
    [
        (("machine_memory",), "--machine-memory", "machine_memory"),
        (("machine_memory", "2GB"), "--machine-memory 2GB", 'machine_memory="2GB"'),
        (("weight", "3"), "--weight 3", 'weight="3"'),
        (("max_edges", 1), "--max-edges 1", "max_edges=1"),
        (("unweighted", True), "--unweighted", "unweighted=True"),
        (("header", False), "--no-header", "header=False"),
    ],
)
def test_a_setting_is_named_as_its_user_would_type_it(setting, flag, argument):
    with naming_flags():
        assert option(*setting) == flag
    assert option(*setting) == argument
