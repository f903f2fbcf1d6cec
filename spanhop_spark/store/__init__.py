"""Stored folders: their manifests, and writing them so that they are complete or absent."""

from spanhop_spark.store._cache import forget_copy, safe_to_map
from spanhop_spark.store._compression import (
    HADOOP_COMPRESSIONS,
    compression_of,
    decompressed,
    name_inside,
    read_up_to,
    without_compression,
)
from spanhop_spark.store._disk import copy_access, require_space, reserve
from spanhop_spark.store._facts import (
    BetweennessError,
    BetweennessFacts,
    CentralityFacts,
    CoordinatorFacts,
    Digests,
    DistancesFacts,
    Distribution,
    Estimate,
    HierarchyFacts,
    HopsetFacts,
    IndexFacts,
    InputFacts,
    LabelFacts,
    Omission,
    Progress,
    QueryFacts,
    RoadFacts,
    Round,
    RunFacts,
    SamplingError,
    Sizes,
    Stretch,
    StrongParts,
    TableFacts,
    TripFacts,
    Typical,
    Witness,
)
from spanhop_spark.store._files import File, Files, PathLike, as_path, has_scheme, is_hidden, refuse_for_spark
from spanhop_spark.store._manifest import (
    MANIFEST_FILE,
    MEASURED_FILE,
    WRITTEN_BY,
    DamagedFolder,
    Manifest,
    compose_manifest,
    dump_manifest,
    is_directed,
    read_manifest,
    trusting_manifest,
)
from spanhop_spark.store._mounts import may_change_elsewhere
from spanhop_spark.store._moves import stored_files
from spanhop_spark.store._opening import (
    on_this_computer,
    read_description,
    read_stored,
    read_whole,
    stored_manifest,
)
from spanhop_spark.store._plain_files import PipedFile, PlainFiles, PlainFilesForSpark, files_reaching
from spanhop_spark.store._publish import Destination, Draft
