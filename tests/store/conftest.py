import pytest

from tests.servers import Minio


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SPANHOP_CACHE_DIR", str(folder := tmp_path_factory.mktemp("home") / "cache"))
    return folder


@pytest.fixture(scope="session")
def minio(tmp_path_factory):
    with Minio(tmp_path_factory.mktemp("minio")).up() as server, pytest.MonkeyPatch.context() as patch:
        for name, value in server.environment.items():
            patch.setenv(name, value)
        yield server


@pytest.fixture
def bucket(minio):
    return minio.new_bucket()
