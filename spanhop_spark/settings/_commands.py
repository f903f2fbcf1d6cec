"""The settings of each command, which are also those of its function."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spanhop_spark.errors import InputError, option
from spanhop_spark.settings._settings import (
    Settings,
    algorithm_among,
    columns,
    either_way,
    number,
    one_of,
    setting,
    size,
    switch,
    text,
    whole,
)

# Beyond log2 n a larger k only adds iterations, so this is far more than any graph can use.
_LARGEST_K = 1000
_LEAST_DECAY = sys.float_info.min  # Its inverse is finite.
SPANNERS = (
    "contraction", "baswana-sen", "cluster-merging", "two-phase", "ball-growing", "mpvx", "elkin-neiman",
    "near-additive", "emulator",
)  # fmt: skip
_TAKE_EPSILON = ("elkin-neiman", "near-additive", "emulator")
HOPSETS = ("elkin-neiman", "mpvx")
Size = int | str


def _seed() -> Any:
    return whole("S", "a whole number that decides every random choice (default: %(default)s)", 0)


def _epsilon(help: str, default: float | None = None) -> Any:
    return number("E", help, default, least=0.001, most=1, rule="epsilon must be from 0.001 to 1")


def _within(help: str) -> Any:
    return number("R", help, least=0, most=math.inf, rule="{option} must be a number of 0 or more")


def _strict() -> Any:
    return switch("skip and count the ids that are no vertex (default: stop with their count)", default=True)


def _inward(help: str) -> Any:
    return switch(f"{help}; this matters in a directed graph")


def _decay() -> Any:
    def check(name: str, value: Any) -> str | float:
        if isinstance(value, str) and value == "linear":
            return value
        if (
            isinstance(value, numbers.Real)
            and not isinstance(value, bool)
            and _LEAST_DECAY <= float(value) < math.inf
        ):
            return float(value)
        raise InputError(f'{option(name)} must be "linear" or a distance above 0, not {value!r:.80}')

    def parse(text: str) -> str | float:
        with suppress(ValueError):
            return float(text)
        return text

    help = (
        "let values count less with distance: 'linear' falls to nothing at the radius, and a number H "
        "halves them at each further H (default: all count in full)"
    )
    return setting(None, check, {"type": parse, "metavar": "H", "help": help})


def _approximate() -> Any:
    return switch(
        "allow a radius or the nearest few on an approximate index, though vertices may be missed "
        "(default: stop)"
    )


@dataclass(frozen=True)
class SpannerSettings(Settings):
    algorithm: str | None = algorithm_among(
        SPANNERS,
        f"the algorithm, one of {', '.join(SPANNERS)} (default: {SPANNERS[0]}, but keep all "
        "edges if the graph is directed or that would keep more than 60%% of them)",
    )
    k: int | None = whole(
        "K",
        "a whole number; a larger K gives fewer edges and more stretch (default: log2 of the number "
        "of vertices; a quarter of that, but from 2 to 4, for emulator and near-additive)",
        least=1,
        most=_LARGEST_K,
    )
    t: int | None = whole(
        "T",
        "for the contraction algorithm, about how many times clusters of vertices grow before each is "
        "merged into one vertex; a larger T gives a tighter bound on the stretch, and T = K the tightest "
        "(default: log2 K, which usually takes the fewest Spark stages)",
        least=1,
        most=_LARGEST_K,
    )
    epsilon: float | None = _epsilon(
        "a number from 0.001 to 1 that sets the factor 1 + E in the proven stretch of near-additive, "
        "emulator and weighted elkin-neiman (default: 0.5)"
    )
    seed: int = _seed()
    stretch: float | None = number(
        "X",
        "keep every distance within X times the true one; X is 1 or more, and 1 keeps distances exact "
        "(default: whatever stretch the algorithm gives)",
        least=1,
        most=sys.float_info.max,
        rule="the stretch must be a number of 1 or more",
    )
    max_edges: int | None = whole("N", "keep at most N edges, with the least stretch found", least=0)
    certify: bool = switch("do not measure the spanner's true worst stretch, which saves time", default=True)
    landmarks: int = whole(
        "L",
        "also store exact distances from the L vertices with the most edges, which makes answers "
        "closer (default: %(default)s)",
        default=0,
        least=0,
    )
    labels: bool | None = either_way(
        "insist on hub labels, which answer a query in about a microsecond, or skip them "
        "(default: make them where they pay, and take little time)"
    )
    hierarchy: bool | None = either_way(
        "insist on a contraction hierarchy, which shortens searches, or skip it (default: make one "
        "for a road network or a mesh)"
    )
    directed: bool | None = None  # As ``Choice`` declares it.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.directed and self.for_undirected:
            raise InputError(
                f"{self.for_undirected} is for undirected graphs, so it cannot go with "
                f"{option('directed', True)}{exact_if_directed()}"
            )
        if self.t is not None and self.construction != "contraction":
            raise InputError(f"{self.algorithm} sets t itself or has none; only contraction takes it")
        if self.epsilon is not None and self.construction not in _TAKE_EPSILON:
            raise InputError(
                f"{self.construction} has no use for epsilon; {', '.join(_TAKE_EPSILON)} take it"
            )
        if self.stretch is not None and self.max_edges is not None:
            raise InputError("ask for a stretch or for a number of edges, not both")

    @property
    def construction(self) -> str:
        return SPANNERS[0] if self.algorithm is None else self.algorithm

    @property
    def named_construction(self) -> str | None:
        """The first setting by which the user has asked for one of the papers' algorithms, if any."""
        named = {"algorithm": self.algorithm, "k": self.k, "t": self.t, "epsilon": self.epsilon}
        return next((option(name, value) for name, value in named.items() if value is not None), None)

    @property
    def for_undirected(self) -> str | None:
        """The first setting that a directed graph cannot have."""
        return self.named_construction or (option("landmarks", self.landmarks) if self.landmarks else None)

    @property
    def is_greedy(self) -> bool:
        return self.stretch is not None or self.max_edges is not None


@dataclass(frozen=True)
class HopsetSettings(Settings):
    algorithm: str = algorithm_among(
        HOPSETS, f"the algorithm, {' or '.join(HOPSETS)} (default: %(default)s)", default=HOPSETS[0]
    )
    epsilon: float = _epsilon(
        "a number from 0.001 to 1; paths of few edges should come within 1 + E times each distance. "
        "It changes the shortcuts of mpvx only (default: %(default)s)",
        default=0.1,
    )
    refine: int = whole(
        "R",
        "repeat the construction R more times, at most 5, each time for paths of fewer edges, "
        "which takes more shortcuts (default: %(default)s)",
        default=0,
        least=0,
        most=5,
    )
    seed: int = _seed()


@dataclass(frozen=True)
class SearchSettings(Settings):
    strict: bool = _strict()
    within: float | None = _within("write no row for a vertex that is farther than R from the source")
    nearest: bool = switch(
        "write one row for each vertex, with its nearest source; this is one search for all sources"
    )
    hopset: Any = setting(  # A ``HopsetResult`` or a URI, which is checked when it is opened.
        None,
        lambda _, hopset: hopset,
        {
            "metavar": "HOPSET",
            "help": "a folder that 'spanhop hopset' wrote for this graph; it saves laying the graph out "
            "again, and its shortcuts bring a search with --max-rounds much closer",
        },
    )
    max_rounds: int | None = whole(
        "R",
        "stop each batch of sources after R rounds (Spark stages), even if some distances are still "
        "too long (default: run until all are exact)",
        least=0,
    )
    epsilon: float | None = _epsilon(
        "a number from 0.001 to 1; stop as soon as every distance is proved to be at most 1 + E times "
        "the true one (default: run until all are exact)"
    )
    paths: bool = switch("add the column parent: the previous vertex on a shortest path")
    directed: bool | None = None  # As ``Choice`` declares it.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.directed and self.hopset is not None:
            raise InputError(
                "a hopset's shortcuts lead both ways, so it cannot serve a search with "
                f"{option('directed', True)}"
            )


@dataclass(frozen=True)
class PairSettings(Settings):
    within: float | None = _within("write only the pairs that are at most R apart")
    nearest: int | None = whole("K", "write only the K nearest targets of each source", least=1)
    inward: bool = _inward("measure from each target to the source")
    include_self: bool = switch("write no row from a source to itself", default=True)
    paths: bool = switch("add the column path: the ids along each route")
    along: Sequence[str] = columns(
        "add the sum over each route of these columns, separated by commas; the build must have had "
        "them in --carry"
    )
    allow_large: bool = switch("allow an output of more than a billion distances")
    approximate: bool = _approximate()
    strict: bool = _strict()


@dataclass(frozen=True)
class CentralitySettings(Settings):
    within: float | None = _within("count only the vertices that are at most R away")
    inward: bool = _inward("go by the distances to each vertex, and not from it")
    decay: str | float | None = _decay()
    value_columns: Sequence[str] = columns(
        "the columns of --values to sum (default: all of numbers, but for labels and coordinates)"
    )
    samples: int | None = whole(
        "N",
        "estimate from the distances to N random vertices, such as 1000 (default: exact, from all)",
        least=1,
    )
    seed: int = _seed()
    approximate: bool = _approximate()
    strict: bool = _strict()

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse_a_lone_seed(self.seed, self.samples)
        if self.decay == "linear" and self.within is None:
            raise InputError(f"{option('decay', 'linear')} needs a radius; give it with {option('within')}")


@dataclass(frozen=True)
class BetweennessSettings(Settings):
    of_what: str = one_of(
        ("vertices", "edges"),
        "WHAT",
        "write a row for each of the 'vertices' or 'edges' (default: %(default)s)",
        "vertices",
        name="of",
    )
    within: float | None = _within("count only the routes that are at most R long")
    samples: int | None = whole(
        "N", "estimate from the routes of N random sources, such as 1000 (default: exact, from all)", least=2
    )
    seed: int = _seed()
    approximate: bool = switch(
        "allow an index that lacks some shortest routes, and go by its own edges (default: stop)"
    )
    src: str | None = text("COLUMN", "the column of --trips with the origins (default: detected)")
    dst: str | None = text("COLUMN", "the column of --trips with the destinations (default: detected)")
    count: str | None = text(
        "COLUMN", "the column of --trips that counts them, or 'none' if each row is one (default: detected)"
    )
    strict: bool = _strict()

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse_a_lone_seed(self.seed, self.samples)


def _refuse_a_lone_seed(seed: int, samples: int | None) -> None:
    if seed and samples is None:
        raise InputError(f"{option('seed')} goes with {option('samples')}")


@dataclass(frozen=True)
class VerifySettings(Settings):
    sources: int = whole(
        "N",
        "how many random vertices to measure the stretch from (default: %(default)s)",
        default=16,
        least=0,
        rule="{option} must not be negative",
    )
    seed: int = _seed()


def exact_if_directed() -> str:
    return f"; a directed index is exact, unless you choose {option('stretch')} or {option('max_edges')}"


@dataclass(frozen=True)
class Memory(Settings):
    machine: int | None = size(
        "machine_memory",
        "the memory cap, such as 32MB: the most data that one machine (a Spark partition) may hold, "
        "send or receive in a stage (default: worked out from the executors' memory)",
    )
    gamma: float | None = number(
        "G",
        "set the memory cap to n^G records of 64 bytes instead, where n is the number of vertices",
        least=sys.float_info.min,
        most=2,
        rule="gamma must be above 0 and at most 2",
    )
    coordinator: int | None = size(
        "coordinator_memory",
        "the memory, such as 4GB, that the driver may use; an index needs 32 bytes for each vertex, "
        "and the greedy choice of edges and hub labels need more (default: six times the default cap, "
        "and at most a quarter of this computer's memory)",
    )

    def __post_init__(self) -> None:
        if self.machine is not None and self.gamma is not None:
            raise InputError("give the cap as machine memory or as gamma, not both")
        super().__post_init__()
