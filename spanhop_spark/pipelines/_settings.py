"""What a user may ask for, checked before any work is done."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from spanhop_spark.common import parse_size, type_name
from spanhop_spark.errors import InputError, option

Size = int | str

# Beyond log2 n a larger k only adds iterations, so this is far more than any graph can use.
_LARGEST_K = 1000
_LEAST_EPSILON = 0.001
SPANNERS = (
    "contraction", "baswana-sen", "cluster-merging", "two-phase", "ball-growing", "mpvx", "elkin-neiman",
    "near-additive", "emulator",
)  # fmt: skip
_TAKE_EPSILON = ("elkin-neiman", "near-additive", "emulator")
HOPSETS = ("elkin-neiman", "mpvx")


@dataclass(frozen=True)
class Memory:
    machine: int | None = None
    gamma: float | None = None
    coordinator: int | None = None

    @classmethod
    def of(cls, machine: Size | None, gamma: float | None = None, coordinator: Size | None = None) -> Memory:
        if machine is not None and gamma is not None:
            raise InputError("give the cap as machine memory or as gamma, not both")
        if gamma is not None and not (_is_real(gamma) and 0 < gamma <= 2):
            raise InputError(f"gamma must be above 0 and at most 2, not {gamma!r}")
        sizes = [None if size is None else parse_size(size) for size in (machine, coordinator)]
        return cls(sizes[0], gamma, sizes[1])


@dataclass(frozen=True)
class SpannerSettings:
    k: int | None = None
    t: int | None = None
    seed: int = 0
    stretch: float | None = None
    max_edges: int | None = None
    certify: bool = True
    landmarks: int = 0
    algorithm: str | None = None
    epsilon: float | None = None
    labels: bool | None = None  # None: where they pay.
    directed: bool | None = None

    def __post_init__(self) -> None:
        _check_algorithm(self.construction, SPANNERS)
        if self.directed and self.for_undirected:
            raise InputError(
                f"{self.for_undirected} is for undirected graphs, so it cannot go with "
                f"{option('directed', True)}{exact_if_directed()}"
            )
        if self.labels not in (None, True, False):
            raise InputError(f"labels must be True, False or None, not {self.labels!r}")
        if self.labels is not None:
            object.__setattr__(self, "labels", bool(self.labels))
        if self.t is not None and self.construction != "contraction":
            raise InputError(f"{self.algorithm} sets t itself or has none; only contraction takes it")
        if self.epsilon is not None:
            _set_epsilon(self)
            if self.construction not in _TAKE_EPSILON:
                raise InputError(
                    f"{self.construction} has no use for epsilon; {', '.join(_TAKE_EPSILON)} take it"
                )
        for name in ("k", "t"):
            _set_integer(self, name, least=1, most=_LARGEST_K)
        _set_integer(self, "seed", optional=False)
        _set_integer(self, "max_edges", least=0)
        _set_integer(self, "landmarks", least=0, optional=False)
        if self.stretch is not None:
            if not (_is_real(self.stretch) and 1 <= self.stretch <= sys.float_info.max):
                raise InputError(f"the stretch must be a number of 1 or more, not {self.stretch!r}")
            if self.max_edges is not None:
                raise InputError("ask for a stretch or for a number of edges, not both")
            object.__setattr__(self, "stretch", float(self.stretch))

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
class HopsetSettings:
    algorithm: str = "elkin-neiman"
    epsilon: float = 0.1
    seed: int = 0
    refine: int = 0

    def __post_init__(self) -> None:
        _check_algorithm(self.algorithm, HOPSETS)
        _set_epsilon(self)
        _set_integer(self, "seed", optional=False)
        _set_integer(self, "refine", least=0, most=5, optional=False)


@dataclass(frozen=True)
class SearchSettings:
    max_rounds: int | None = None
    paths: bool = False
    directed: bool | None = None
    within: float | None = None
    nearest: bool = False
    hopset: Any = None  # A ``HopsetResult`` or a URI.
    epsilon: float | None = None
    strict: bool = True

    def __post_init__(self) -> None:
        _set_integer(self, "max_rounds", least=0)
        if self.epsilon is not None:
            _set_epsilon(self)
        _set_within(self)
        if self.directed and self.hopset is not None:
            raise InputError(
                "a hopset's shortcuts lead both ways, so it cannot serve a search with "
                f"{option('directed', True)}"
            )


@dataclass(frozen=True)
class PairSettings:
    within: float | None = None
    nearest: int | None = None
    paths: bool = False
    along: Any = None  # One name or several; stored as a list.
    allow_large: bool = False
    approximate: bool = False
    strict: bool = True

    def __post_init__(self) -> None:
        _set_within(self)
        _set_integer(self, "nearest", least=1)
        object.__setattr__(self, "paths", bool(self.paths))
        object.__setattr__(self, "along", columns_to_sum(self.along))


@dataclass(frozen=True)
class CentralitySettings:
    within: float | None = None
    samples: int | None = None
    seed: int = 0
    value_columns: Any = None  # One name or several; stored as a list.
    approximate: bool = False
    strict: bool = True

    def __post_init__(self) -> None:
        wanted = (
            [] if self.value_columns is None else column_names(self.value_columns, "value_columns must be")
        )
        object.__setattr__(self, "value_columns", wanted)
        if self.seed and self.samples is None:
            raise InputError(f"{option('seed')} goes with {option('samples')}")
        _set_within(self)
        _set_integer(self, "samples", least=1)
        _set_integer(self, "seed", optional=False)


@dataclass(frozen=True)
class VerifySettings:
    sources: int = 16
    seed: int = 0

    def __post_init__(self) -> None:
        if self.sources < 0:
            raise InputError(f"{option('sources')} must not be negative, not {self.sources}")


def exact_if_directed() -> str:
    return f"; a directed index is exact, unless you choose {option('stretch')} or {option('max_edges')}"


def require_dataframe(value: object, name: str) -> None:
    from spanhop_spark.engine import is_dataframe

    if not is_dataframe(value):
        raise InputError(f"{name} must be a Spark DataFrame, not {type_name(value)}")


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list. A string is one value."""
    is_one = isinstance(value, str) or type(value).__name__ == "Column"  # Spark's raises if it is iterated.
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def column_names(columns: Any, rule: str) -> list[str]:
    """One name or several. ``rule`` is how the message for anything else begins."""
    names = as_list(columns)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{rule} a column's name or a list of names, not {columns!r:.80}")
    return names


def columns_to_sum(along: Any) -> list[str]:
    return [] if along is None else column_names(along, "along must be")


def _set_within(settings: Any) -> None:
    if settings.within is not None:
        if not (_is_real(settings.within) and settings.within >= 0):
            raise InputError(f"{option('within')} must be a number of 0 or more, not {settings.within!r}")
        object.__setattr__(settings, "within", float(min(settings.within, sys.float_info.max)))


def _check_algorithm(name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"there is no algorithm {name!r}; choose one of {', '.join(known)}")


def _set_epsilon(settings: Any) -> None:
    if not (_is_real(settings.epsilon) and _LEAST_EPSILON <= settings.epsilon <= 1):
        raise InputError(f"epsilon must be from {_LEAST_EPSILON} to 1, not {settings.epsilon!r}")
    object.__setattr__(settings, "epsilon", float(settings.epsilon))


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _set_integer(
    settings: object, name: str, least: int | None = None, most: int | None = None, optional: bool = True
) -> None:
    """Check a field of a frozen dataclass, and make it a plain int, as JSON and hashes need."""
    value = getattr(settings, name)
    if value is None and optional:
        return
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or (least is not None and value < least) or (most is not None and value > most):
        bounds = "" if least is None else f" from {least} to {most}" if most else f" of at least {least}"
        raise InputError(f"{name.replace('_', ' ')} must be a whole number{bounds}, not {value!r}")
    object.__setattr__(settings, name, int(value))
