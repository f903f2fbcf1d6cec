"""What a user may ask for. A setting is declared once, and its flag and its check come from that.

``--help`` loads this folder, so it imports neither NumPy nor Arrow.
"""

from spanhop_spark.settings._commands import (
    BetweennessSettings,
    CentralitySettings,
    HopsetSettings,
    Memory,
    PairSettings,
    SearchSettings,
    Size,
    SpannerSettings,
    VerifySettings,
    exact_if_directed,
)
from spanhop_spark.settings._maps import MODES, MapSettings, SnapSettings
from spanhop_spark.settings._reading import FORMATS, Choice, ReadOptions
from spanhop_spark.settings._settings import (
    as_list,
    column_names,
    comma_separated,
    require_string,
    two_columns,
)
