from spanhop_spark._build import build_spanner
from spanhop_spark._settings import Memory, SpannerSettings
from spanhop_spark.ingest._input import read
from spanhop_spark.ingest._tables import from_frame
from spanhop_spark.mpc._spark import Stages
from spanhop_spark.text._columns import Choice


def spanner(edges, k=None, t=None, seed=0, machine_memory=None, stretch=None, certify=True):
    given = read(Stages(edges.sparkSession), from_frame(edges, Choice()))
    return build_spanner(given, SpannerSettings(k, t, seed), Memory.of(machine_memory))
