"""What ``--help`` says about each command. The text for a flag stands beside the flag."""

from __future__ import annotations

import textwrap
from typing import NamedTuple

_WIDTH = 78


class Help(NamedTuple):
    summary: str  # One line, for the list of commands. The program itself has none.
    text: str
    examples: tuple[str, ...]

    @property
    def description(self) -> str:
        return textwrap.fill(self.text, _WIDTH, break_on_hyphens=False)

    @property
    def epilog(self) -> str:
        """Examples are never wrapped, so that they can be copied."""
        heading = "example:" if len(self.examples) == 1 else "examples:"
        return "\n  ".join([heading, *self.examples])


PROGRAM = Help(
    "",
    "Spanhop finds distances in weighted graphs, directed or not, that are too large for one computer. It "
    "uses Spark to build an index, with exact distances or a known factor of error, and then "
    "answers queries from it without Spark. A small local file needs no Spark at all. Run "
    "'spanhop COMMAND --help' for a command's flags.",
    ("spanhop demo", "spanhop build edges.csv index --stretch 1", "spanhop query index 17 42"),
)

COMMANDS = {
    "demo": Help(
        "try Spanhop on a generated graph",
        "Generate a random graph and build a spanner of it, which is a subgraph that keeps every distance "
        "within a known factor. The command prints a summary, and then a few of the spanner's distances "
        "beside the exact ones.",
        ("spanhop demo", "spanhop demo index"),
    ),
    "build": Help(
        "build an index of a graph's distances",
        "Build an index for 'spanhop query', whose distances are exact with --stretch 1, and "
        "by default for a directed or a sparse graph. Otherwise it holds a spanner, a subgraph in which no "
        "distance is more than a certain factor, the stretch, times the true one. With --stretch or "
        "--max-edges, a greedy choice of edges takes the place of --algorithm, if it fits in memory.",
        (
            "spanhop build edges.parquet index",
            "spanhop build examples/towns.csv index --weight km --stretch 1.5",
            "spanhop build city.osm.pbf index --mode car",
            "spanhop build followers.csv index --directed",
        ),
    ),
    "query": Help(
        "look up distances in an index, without Spark",
        "Look up distances in an index that 'spanhop build' wrote, without starting Spark. Give either two "
        "vertex ids, or one of --pairs, --from and --sources. An answer is never below the true distance, "
        "and never above it by more than the index's stretch factor.",
        (
            "spanhop query index Ashby Firle --path",
            "spanhop query index --from Ashby --nearest 3",
            "spanhop query index --from Ashby --within 10",
            "spanhop query index --pairs pairs.csv --output distances.parquet",
        ),
    ),
    "verify": Help(
        "check an index against its graph",
        "Check an index against the graph that it was built from, without trusting anything that the build "
        "recorded. The command exits with status 1 if a check fails. Otherwise it also measures the stretch, "
        "a distance in the index divided by the true one, from some random vertices.",
        ("spanhop verify examples/towns.csv index --weight km",),
    ),
    "apsp": Help(
        "write a matrix of distances, the pairs within a radius, or the nearest targets",
        "Write an index's distances from some sources to some targets to Parquet: all pairs, those within a "
        "radius, or each source's nearest few, with their routes if you like. They are exact only if the "
        "index is. The name stands for all-pairs shortest paths.",
        (
            "spanhop apsp index some-pairs --sources Ashby,Dent",
            "spanhop apsp index nearby --within 900",
            "spanhop apsp index served --targets-file clinics.csv --nearest 3 --paths --along metres",
        ),
    ),
    "centrality": Help(
        "write each vertex's closeness, and what lies within its reach",
        "Write for each vertex of an index how many others it reaches, its closeness, its harmonic "
        "centrality and its eccentricity. With --values, also write sums over what it reaches, such as the "
        "jobs within a radius. The summary gives the mean distance and the diameter.",
        (
            "spanhop centrality index central",
            "spanhop centrality index central --samples 1000",
            "spanhop centrality index access --within 900 --values jobs.csv",
        ),
    ),
    "betweenness": Help(
        "write how many shortest routes or trips pass each vertex or edge",
        "Write for each vertex or edge of an exact index how many of the shortest routes between all pairs "
        "pass through it. Equally short routes share. With --trips, write the load that a table of trips "
        "puts on it instead.",
        (
            "spanhop betweenness index busy",
            "spanhop betweenness index busy --samples 1000",
            "spanhop betweenness index loads --of edges --trips trips.csv",
        ),
    ),
    "hopset": Help(
        "build shortcut edges that let sssp take fewer rounds",
        "Build a hopset: a set of shortcut edges, each as long as a real path, so that no distance "
        "changes. 'spanhop sssp --hopset' can use them to cross a long, thin graph in fewer rounds (Spark "
        "stages).",
        ("spanhop hopset examples/towns.csv shortcuts --weight km",),
    ),
    "sssp": Help(
        "write the exact distances from a few source vertices",
        "Write the exact distance from each source to every vertex to Parquet. The command "
        "searches the whole graph, so it needs no index. The name stands for single-source shortest paths.",
        (
            "spanhop sssp examples/towns.csv exact --weight km --sources Ashby,Dent",
            "spanhop sssp streets.csv served --sources-file depots.csv --nearest --within 900",
        ),
    ),
    "roads": Help(
        "write a map's roads as a table, to filter or reweigh before a build",
        "Write a row for each open direction of a map's roads, with its seconds, metres and line. 'spanhop "
        "build' takes such a table as it takes the map itself.",
        ("spanhop roads city.osm.pbf roads.parquet --mode bike",),
    ),
    "export": Help(
        "write a result with its geometry, as GeoParquet or GeoJSON",
        "Write the rows of a result from an index of a map, each with its route, its road or its vertex. "
        "The file's name says which format it gets.",
        ("spanhop export served routes.geojson", "spanhop export loads loads.parquet --index city"),
    ),
    "info": Help(
        "print a summary of a folder that Spanhop wrote",
        "Print a summary of a folder that Spanhop wrote, without starting Spark. The summary "
        "says what was read, what was made from it, and how much time and memory that took.",
        ("spanhop info index", "spanhop info index --json"),
    ),
    "report": Help(
        "write an HTML report on a folder that Spanhop wrote",
        "Write one self-contained HTML page about a folder that Spanhop wrote, without "
        "starting Spark. For an index, run 'spanhop verify' first, and the page will also show how far its "
        "distances are from the true ones. A map's index and its results are drawn on the streets.",
        ("spanhop report index report.html",),
    ),
    "compile": Help(
        "compile ahead, so that the first jobs start quickly",
        "Compile the loops that the usual jobs need, each of which is otherwise compiled on first use. "
        "Run it once after installing Spanhop, on the driver and on every worker, as the user who "
        "installed it. It needs no Spark.",
        ("spanhop compile",),
    ),
}
