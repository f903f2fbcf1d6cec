"""The typed parts of a manifest. Each field is an entry of that name, which docs/format.md describes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Round:
    name: str
    machines: int
    tasks: int
    max_machine_bytes: int
    received_bytes: int
    sent_bytes: int
    driver_bytes: int
    seconds: float


@dataclass(frozen=True)
class Progress:
    """The state of a spanner's construction after one of its steps."""

    name: str
    edges_left: int  # Still undecided when the step began.
    clusters: int
    edges_added: int  # An edge that both its ends chose counts twice.
    draws: int = 1


@dataclass(frozen=True)
class InputFacts:
    name: str
    format: str
    columns: Mapping[str, str | None]
    rows: int
    loops: int
    merged: int
    skipped: int
    directions: str | None = None  # Why the graph is directed or not: chosen, declared, symmetric or unsaid.


@dataclass(frozen=True)
class TableFacts:
    """A query's sources, targets or values."""

    role: str
    name: str
    columns: Mapping[str, str | None]  # By role, the columns that were read.
    skipped: int  # The rows whose id is no vertex.


@dataclass(frozen=True)
class RunFacts:
    """The graph and the machines. Every kind of folder has these entries."""

    vertices: int
    input_edges: int
    input: InputFacts
    warnings: Sequence[str]
    machine_memory_bytes: int
    rounds: Sequence[Round]
    ran: str | None = None  # Where the rounds ran, as in "on Spark".
    tables: Sequence[TableFacts] = ()


@dataclass(frozen=True)
class Witness:
    """The edge of the input that is stretched most, and the spanner's distance between its ends."""

    src: int | str
    dst: int | str
    weight: float
    distance: float


@dataclass(frozen=True)
class Typical:
    """The stretch of the pairs from some random sources. No source is needed if the certified one is 1."""

    mean: float
    exact_share: float
    sources: int
    additive_error: float = 0  # The most by which an answer exceeds the true distance.


@dataclass(frozen=True)
class Stretch:
    """A true distance d becomes at most ``proven * d + additive``, and at most ``certified * d``."""

    proven: float | None
    additive: float = 0
    certified: float | None = None
    witness: Witness | None = None
    typical: Typical | None = None

    def as_factor(self, common_weight: float | None) -> float:
        """What is proven for every pair. The additive term counts most for a single edge."""
        assert self.proven is not None
        return self.proven + (self.additive / common_weight if self.additive and common_weight else 0)


@dataclass(frozen=True)
class Omission:
    """The steps that the coordinator was too small for."""

    steps: Sequence[str]
    message: str


@dataclass(frozen=True)
class CoordinatorFacts:
    memory_bytes: int
    skipped: Omission | None = None
    rounds: Sequence[Round] = ()


@dataclass(frozen=True)
class LabelFacts:
    order: str
    entries: int
    bytes: int
    unit: float  # What the stored distances count.
    summed: int | None = None  # The position of a carried column whose sums the labels have too.


@dataclass(frozen=True)
class HierarchyFacts:
    passes: int
    edges: int  # The edges in the hierarchy's lists, with the shortcuts.
    core: int  # The vertices that were too dense to contract.
    bytes: int
    search_work: float  # The edges that a search of it for a random pair scans.


@dataclass(frozen=True)
class RoadFacts:
    count: int
    connected: int  # Those in the largest strongly connected part, to which points snap.
    connected_vertices: int


@dataclass(frozen=True)
class QueryFacts:
    """How an index answers."""

    method: str
    common_weight: float  # What every edge weighs, or 0.
    search_work: float  # The edges that a search for a random pair scans.
    labels: LabelFacts | None = None
    why_no_labels: str | None = None
    hierarchy: HierarchyFacts | None = None
    why_no_hierarchy: str | None = None  # If one was begun.
    carried: Sequence[str] | None = None  # The names of the columns that can be summed along routes.
    left_out: Sequence[str] = ()  # Those of the carried columns that hold no numbers, and are not stored.
    roads: RoadFacts | None = None  # If the index is of a map.


@dataclass(frozen=True)
class Sizes:
    """The sizes of an index and of what it is compared with, in bytes."""

    arrays: int  # All that queries read.
    plain: int  # The input as plain arrays: 8 for each vertex, and for each edge 8, or 24 if it has weights.
    exact: int  # About what the arrays of all the input's edges would take, with no hub labels.


@dataclass(frozen=True)
class StrongParts:
    """A directed graph's groups of vertices that all reach each other."""

    count: int
    largest: int  # The number of vertices in the largest group.


@dataclass(frozen=True)
class Facts:
    """How a folder's content was made. Each kind of folder adds entries of its own."""

    kind: ClassVar[str]
    algorithm: str
    parameters: Mapping[str, Any]
    edges: int
    iterations: int
    stretch: Stretch


@dataclass(frozen=True)
class IndexFacts(Facts):
    kind = "index"
    coordinator: CoordinatorFacts
    virtual_edges: bool = False
    progress: Sequence[Progress] = ()
    resumed_after: str | None = None
    landmarks: Sequence[int | str] | None = None
    why_these_edges: str | None = None  # If a stretch was asked for, and they are not the greedy choice.
    keeps_ties: bool = False  # Whether edges are missing, but only such as have a shorter detour.
    # These three are known once the arrays are made.
    queries: QueryFacts | None = None
    sizes: Sizes | None = None
    strong_parts: StrongParts | None = None


@dataclass(frozen=True)
class Digests:
    graph: int
    edges: int
    layout: int | None = None


@dataclass(frozen=True)
class HopsetFacts(Facts):
    kind = "hopset"
    proven_hops: float | None
    digests: Digests
    named: bool


@dataclass(frozen=True)
class DistancesFacts(Facts):
    kind = "distances"
    sources: int
    converged: bool
    rows: int | None  # None until they have been computed, if their number is not known before.
    took_shortcuts: bool = False
    targets: int | None = None  # The number of targets, if they were named.
    method: str | None = None  # The method that apsp chose.


@dataclass(frozen=True)
class Estimate:
    """A figure of the true graph. It is exact if its bounds are equal."""

    value: float
    least: float | None
    most: float | None


@dataclass(frozen=True)
class SamplingError:
    """The mean relative errors at some random vertices, whose exact figures were worked out too."""

    vertices: int
    closeness: float
    harmonic: float
    columns: Mapping[str, float]  # For each column that is an estimate.


@dataclass(frozen=True)
class Distribution:
    """The histogram and the highest values of one column."""

    bounds: Sequence[float]  # The bounds of the bins.
    counts: Sequence[int]
    top: Sequence[tuple[Any, ...]]  # The highest rows: a vertex or the two of an edge, and the value.


@dataclass(frozen=True)
class CentralityFacts(Facts):
    kind = "centrality"
    method: str
    mean_distance: Estimate | None  # Both are over the pairs that count, and None if there is none.
    diameter: Estimate | None
    sampling_error: SamplingError | None
    distributions: Mapping[str, Distribution]


@dataclass(frozen=True)
class BetweennessError:
    """The error that is to be expected, as a share of the figures' sum."""

    overall: float
    highest: float  # Among the highest figures alone.
    rows: int  # How many those are.


@dataclass(frozen=True)
class TripFacts:
    total: float  # Of those between two different vertices.
    without_a_route: float  # Within the radius, if there is one.


@dataclass(frozen=True)
class BetweennessFacts(Facts):
    kind = "betweenness"
    rows: int
    searches: int
    trips: TripFacts | None
    sampling_error: BetweennessError | None
    distributions: Mapping[str, Distribution]
