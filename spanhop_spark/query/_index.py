"""Queries on a stored index, in the user's ids."""

from __future__ import annotations

import functools
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError
from spanhop_spark.graph import UNKNOWN, ChecksumError, Id, check_each, failed_checksum
from spanhop_spark.query._numbered import NumberedIndex

if TYPE_CHECKING:
    import networkx
    import pyarrow as pa
    import scipy.sparse

Query = TypeVar("Query", bound=Callable[..., Any])
_LARGE_MATRIX = 2**31  # Bytes.


def open_index(path: str | os.PathLike[str]) -> Index:
    """Open the index that ``spanhop build`` or ``SpannerResult.save`` wrote. No Spark is needed.

    The arrays are mapped, not read, so this takes the same time for any size. Each part is tested against
    its checksum when a query first needs it.
    """
    return Index(path)


def numbered_index(index: Index) -> NumberedIndex:
    return index._numbered


def _checked(method: Query) -> Query:
    """As ``NumberedIndex.checking``, at less cost for each call."""

    @functools.wraps(method)
    def checked(self: Index, *arguments: Any, **named: Any) -> Any:
        try:
            return method(self, *arguments, **named)
        except ChecksumError:
            raise failed_checksum(self._numbered.folder) from None

    return cast(Query, checked)


class Index:
    """Exact distances in a spanner, or through a landmark where that is shorter.

    In a directed index, every route follows the edges' directions.
    One index may serve many threads at once. A distance is infinite where there is no route. An id that
    is not in the graph raises ``UnknownVertex``.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._numbered = NumberedIndex.open(path)
        self._method, self._stored = self._numbered.method, self._numbered.stored
        self._number, self._find = self._numbered.number, self._numbered.ids.find
        self._distance = self._method.distance
        self.manifest = self._numbered.manifest

    def __repr__(self) -> str:
        return "<Index {}: {vertices:,} vertices, {edges:,} edges>".format(
            self._numbered.folder, **self.manifest
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Index, (self._numbered.folder.absolute(),)

    @functools.cached_property
    @_checked
    def vertices(self) -> Array:
        """All ids in ascending order, which is the order of every array over the vertices."""
        self._stored.check_all()
        ids = self._numbered.ids
        return ids.take(np.arange(len(ids))).to_numpy(zero_copy_only=False)

    def distance(self, u: Id, v: Id) -> float:
        """The length of the index's shortest route from u to v."""
        try:  # Without ``_checked``, since one more call would be a tenth of the time.
            source, target = self._find(u), self._find(v)
            if source == UNKNOWN or target == UNKNOWN:
                source, target = self._number(u), self._number(v)
            return self._distance(source, target)
        except ChecksumError:
            raise failed_checksum(self._numbered.folder) from None

    @_checked
    def interval(self, u: Id, v: Id) -> tuple[float, float]:
        """The least and the most that the distance in the original graph can be."""
        distance, stretch = self.distance(u, v), self.manifest["stretch"]
        by_proof = (distance - stretch["additive"]) / stretch["proven"]
        lower = max(by_proof, distance / stretch["certified"] if stretch["certified"] else 0.0)
        return max(lower, self._method.lower_bound(self._number(u), self._number(v))), distance

    @_checked
    def path(self, u: Id, v: Id) -> list[Id]:
        """The vertices of that route, joined by edges of the original graph; empty if there is none.

        In an emulator they are joined by its virtual edges.
        """
        route = self._method.route(self._number(u), self._number(v))
        check_each(self._stored.guard, route)
        return list(map(self._numbered.ids.id_of, route.tolist()))

    @_checked
    def distances(self, us: Iterable[Id], vs: Iterable[Id], *, threads: int | None = None) -> Array:
        """The distance of each pair ``(us[i], vs[i])``, on all cores."""
        sources, targets = self._numbered.numbers(us), self._numbered.numbers(vs)
        if len(sources) != len(targets):
            raise InputError(f"there are {len(sources):,} sources but {len(targets):,} targets")
        return self._method.distances(sources, targets, threads)

    @_checked
    def from_source(self, u: Id) -> Distances:
        """The distance to every vertex: a mapping from ids, and an array in the order of ``vertices``."""
        return Distances(self, self._method.from_source(self._number(u)))

    @_checked
    def matrix(
        self,
        sources: Iterable[Id] | None = None,
        targets: Iterable[Id] | None = None,
        *,
        threads: int | None = None,
        allow_large: bool = False,
    ) -> Array:
        """A row for each source and a column for each target; by default all ``vertices``."""
        count = self.manifest["vertices"]
        rows = np.arange(count) if sources is None else self._numbered.numbers(sources)
        columns = np.arange(count) if targets is None else self._numbered.numbers(targets)
        if (size := 8 * len(rows) * len(columns)) > _LARGE_MATRIX and not allow_large:
            raise InputError(
                f"{len(rows):,} by {len(columns):,} distances take {format_size(size)}; "
                "pass allow_large=True to go on"
            )
        return self._method.matrix(rows, columns, threads)

    @_checked
    def nearest(
        self, u: Id, k: int, *, among: Iterable[Id] | None = None, approximate: bool = False
    ) -> list[tuple[Id, float]]:
        """The k other vertices nearest to u, with their distances, nearest first.

        With ``among``, just those vertices count, and u does if it is among them. An approximate index
        could miss some, and so answers only with ``approximate``.
        """
        if not isinstance(k, numbers.Integral) or k < 0:
            raise InputError(
                f"the number of nearest vertices must be a whole number of at least 0, not {k!r}"
            )
        if not approximate:
            self._numbered.require_exact("nearest")
        targets = None if among is None else self._numbered.numbers(among)
        return self._with_ids(*self._method.nearby(self._number(u), int(k), among=targets))

    @_checked
    def within(self, u: Id, radius: float, *, approximate: bool = False) -> list[tuple[Id, float]]:
        """The other vertices at most ``radius`` from u, with their distances, nearest first.

        An approximate index could miss some, and so answers only with ``approximate``.
        """
        if not isinstance(radius, numbers.Real) or isinstance(radius, bool) or radius < 0 or radius != radius:
            raise InputError(f"the radius must be a number of 0 or more, not {radius!r}")
        if not approximate:
            self._numbered.require_exact("within")
        radius = float(min(radius, sys.float_info.max))
        return self._with_ids(*self._method.nearby(self._number(u), count=None, radius=radius))

    def _with_ids(self, vertices: Array, found: Array) -> list[tuple[Id, float]]:
        return list(zip(map(self._numbered.ids.id_of, vertices.tolist()), found.tolist(), strict=True))

    @_checked
    def to_arrow(self) -> pa.Table:
        """The spanner's edges, each once: src, dst, weight."""
        self._stored.check_all()
        return self._stored.graph.edge_table()

    @_checked
    def to_scipy(self) -> scipy.sparse.csr_array:
        """The matrix of weights, in the order of ``vertices``. A row has the edges that leave its vertex.

        A weight of zero is a stored zero.
        """
        from scipy.sparse import csr_array

        self._stored.check_all()
        graph, lists = self._stored.graph.digraph.forward, self._stored.graph.sides[0]
        kind = np.int32 if graph.half_edges < 2**31 else np.int64
        arrays = graph.wide_weights(), lists.neighbours.astype(kind), lists.offsets.astype(kind)
        return csr_array(arrays, (graph.vertices,) * 2).sorted_indices()

    def to_networkx(self) -> networkx.Graph:
        """The spanner with all its vertices, and the edge attribute ``weight``. It may be a ``DiGraph``."""
        try:
            import networkx
        except ImportError:
            raise InputError("to_networkx needs NetworkX: pip install networkx") from None
        graph = networkx.DiGraph() if self._stored.graph.digraph.is_directed else networkx.Graph()
        graph.add_nodes_from(self.vertices.tolist())
        graph.add_weighted_edges_from(zip(*self.to_arrow().to_pydict().values(), strict=True))
        return graph


class Distances(Mapping[Id, float]):
    """Distances from one source. ``numpy.asarray`` gives them in the order of ``Index.vertices``."""

    def __init__(self, index: Index, array: Array) -> None:
        self._index, self._array = index, array

    def __getitem__(self, vertex: Id) -> float:
        return self._array.item(self._index._number(vertex))

    def __iter__(self) -> Iterator[Id]:
        return iter(self._index.vertices.tolist())

    def __len__(self) -> int:
        return len(self._array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self._array.astype(dtype or float, copy=bool(copy))

    def __repr__(self) -> str:
        reached = np.count_nonzero(self._array < math.inf)
        return f"<Distances to {len(self):,} vertices, {reached:,} of them in reach>"
