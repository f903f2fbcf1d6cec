"""A manifest in a few lines."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from spanhop_spark.common import count, format_size, printable, rounded_up
from spanhop_spark.store import Manifest, is_directed

VIRTUAL_EDGES_NOTE = (
    "an emulator's edges are not the input's: each stands for a shortest path, and weighs what it does"
)
_SAVES_LITTLE = 0.65  # A spanner saves little if it keeps more than this share of the edges.
_ABOUT_AS_SMALL = 1.25  # An exact index is worth a note if it is at most this many times as large.

_WHY_UNDIRECTED = {
    "declared": ", as the input says",
    "symmetric": ", since each has its reverse at the same weight",
    "unsaid": ", since the input gives no directions",
}

Fact = tuple[str, str]  # A label and its text.


def summary(folder: str, manifest: Manifest) -> str:
    return "\n".join(f"{label:<10}{printable(text)}" for label, text in facts(folder, manifest))


def facts(folder: str, manifest: Manifest) -> Iterator[Fact]:
    kind = manifest["kind"]
    result_facts = {
        "index": _spanner,
        "hopset": _hopset,
        "distances": _distances,
        "centrality": _centrality,
        "betweenness": _betweenness,
    }
    yield "folder" if kind in ("centrality", "betweenness") else kind, folder
    yield from _input(manifest)
    yield from _direction(manifest)
    for table in manifest.get("tables", ()):
        yield table["role"], table_read(table)
    yield from result_facts[kind](manifest)
    if manifest["rounds"]:
        yield "rounds", _rounds(manifest)
    if "ran" in manifest:
        yield "ran", manifest["ran"]
    if "seconds" in manifest:
        yield "time", f"{manifest['seconds']:,.1f} s in all"
    for warning in manifest["warnings"]:
        yield "warning", warning


def announce(folder: str, manifest: Manifest) -> None:
    """Print the summary to standard output, and its warnings to standard error."""
    print(summary(folder, {**manifest, "warnings": []}), flush=True)
    for warning in manifest["warnings"]:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def _input(manifest: Manifest) -> Iterator[Fact]:
    entry = manifest["input"]
    columns = entry["columns"]
    weight = f"weight = {columns['weight']}" if columns["weight"] else "unweighted"
    weight += f", way back = {columns['reverse_weight']}" if "reverse_weight" in columns else ""
    weight += f", direction = {columns['direction']}" if "direction" in columns else ""
    weight += f", vertices = {columns['vertices']}" if "vertices" in columns else ""
    edge = "directed edge" if is_directed(manifest) else "edge"
    cleaning = f"{count(entry['loops'], 'loop')} dropped, {count(entry['merged'], 'repeated edge')} merged"
    skipped = f", {count(entry['skipped'], 'bad row')} skipped" if entry["skipped"] else ""
    size = f"{count(manifest['vertices'], 'vertex', 'vertices')}, {count(manifest['input_edges'], edge)}"
    ends = f"src = {columns['src']}, dst = {columns['dst']}"
    yield "input", f"{entry['name']} ({entry['format']}): {ends}, {weight}"
    yield "graph", f"{size} ({cleaning}{skipped})"


def table_read(table: Mapping[str, Any]) -> str:
    """How a table of pairs, places or values was read."""
    columns = ", ".join(f"{role} = {name}" for role, name in table["columns"].items())
    skipped = f"{count(table['skipped'], 'row')} with an unknown id skipped" if table["skipped"] else ""
    return f"{table['name']}: {'; '.join(filter(None, (columns, skipped)))}"


def _direction(manifest: Manifest) -> Iterator[Fact]:
    if not is_directed(manifest):
        reason = manifest["input"].get("directions")
        has_the_flag = manifest["kind"] != "hopset" and manifest["algorithm"] not in (
            "apsp",
            "centrality",
            "betweenness",
        )
        advice = "; --directed keeps their directions" if has_the_flag and reason in ("unsaid", None) else ""
        yield "direction", f"undirected: rows were read as two-way{_WHY_UNDIRECTED.get(reason, '')}{advice}"
    elif parts := manifest.get("strong_parts"):
        share = parts["largest"] / max(manifest["vertices"], 1)
        largest = f"{count(parts['largest'], 'vertex', 'vertices')} ({share:.1%})"
        yield "direction", f"the largest strongly connected part has {largest}, which all reach each other"


def _spanner(manifest: Manifest) -> Iterator[Fact]:
    share = manifest["edges"] / manifest["input_edges"] if manifest["input_edges"] else 1
    label = "emulator" if manifest.get("virtual_edges") else "spanner"
    yield label, f"{count(manifest['edges'], 'edge')} ({share:.1%}), {_method(manifest)}"
    yield "stretch", _stretch(manifest)
    if manifest["stretch"].get("typical"):
        yield "typical", _typical(manifest["stretch"])
    if "queries" in manifest:
        yield "queries", _queries(manifest)
        if why := manifest["queries"].get("why_no_hierarchy"):
            yield "note", f"no contraction hierarchy, because {why}"
        if roads := manifest["queries"].get("roads"):
            share_of_roads = (
                f"{roads['connected'] / roads['count']:.1%} of the {count(roads['count'], 'road')}"
            )
            yield "snapping", f"to the largest connected part, which has {share_of_roads}"
        if carried := manifest["queries"].get("carried"):
            yield "carried", ", ".join(carried)
        if left_out := manifest["queries"].get("left_out"):
            yield "left out", f"{', '.join(left_out)}, since an index stores only numbers"
    if "sizes" in manifest:
        yield "size", _size(manifest["sizes"])
    yield from _notes(manifest, share)


def _typical(stretch: dict[str, Any]) -> str:
    typical = stretch["typical"]
    sample = f", from {count(typical['sources'], 'random source')}" if typical["sources"] else ""
    text = f"mean stretch {typical['mean']:.4g}, and {exact_share(stretch)} of answers are exact{sample}"
    if stretch["additive"] and "additive_error" in typical:
        text += f"; the largest additive error among them is {typical['additive_error']:.10g}"
    return text


def exact_share(stretch: dict[str, Any]) -> str:
    """The share of exact answers. It is 100% only if that is certified, since a sample may miss an edge."""
    thousandths = math.floor(stretch["typical"]["exact_share"] * 1000 + 1e-6)
    return f"{min(thousandths, 1000 if stretch['certified'] == 1 else 999) / 10:g}%"


def _queries(manifest: Manifest) -> str:
    queries = manifest["queries"]
    if not (labels := queries["labels"]):
        method = _hierarchy(queries["hierarchy"]) if queries.get("hierarchy") else queries["method"]
        return f"by {method}; no hub labels, because {queries['why_no_labels']}"
    size = format_size(labels["bytes"])
    each = count(round(labels["entries"] / max(manifest["vertices"], 1)), "entry", "entries")
    routes = f"; routes by {_hierarchy(queries['hierarchy'])}" if queries.get("hierarchy") else ""
    return f"by hub labels in the order of {labels['order']}: {each} for each vertex, {size}{routes}"


def _hierarchy(facts: dict[str, Any]) -> str:
    core = f", with a core of {count(facts['core'], 'vertex', 'vertices')}" if facts["core"] else ""
    passes = count(facts["passes"], "pass", "passes")
    return f"a contraction hierarchy of {format_size(facts['bytes'])}, made in {passes}{core}"


def _size(sizes: dict[str, int]) -> str:
    share = sizes["arrays"] / max(sizes["plain"], 1)
    return (
        f"queries read {format_size(sizes['arrays'])}, which is {share:.2f} times "
        f"the {format_size(sizes['plain'])} of the graph as plain arrays"
    )


def _distances(manifest: Manifest) -> Iterator[Fact]:
    parameters = manifest["parameters"]
    rows = manifest.get("rows", manifest["sources"] * manifest["vertices"])
    origin = "from the nearest of" if parameters.get("nearest") is True else "from"
    size = f"{rows:,} {origin} {count(manifest['sources'], 'source')}"
    if manifest["algorithm"] == "apsp" and (manifest.get("targets") or parameters.get("nearest")):
        nearest = f"the {parameters['nearest']:,} nearest of " if parameters.get("nearest") else ""
        size += f" to {nearest}{count(manifest.get('targets', manifest['vertices']), 'target')}"
    if parameters.get("within") is not None:
        size += f", within {parameters['within']:.10g}"
    if parameters.get("include_self") is False:
        size += ", and none from a source to itself"
    yield "rows", size
    if parameters.get("inward"):
        yield "inward", "each distance is from the target to the source"
    if manifest["algorithm"] == "apsp":
        if "method" in manifest:
            yield "method", manifest["method"]
        yield "stretch", _stretch(manifest)
        return
    yield "search", _outcome_of_search(manifest)
    if parameters.get("hopset") and manifest.get("took_shortcuts") is False:
        yield "note", "the search was short enough to be quicker without the hopset's shortcuts"


def _outcome_of_search(manifest: Manifest) -> str:
    rounds = count(manifest["iterations"], "round")
    if manifest["converged"]:
        return f"converged in {rounds}, so the distances are exact"
    if proven := manifest["stretch"]["proven"]:
        return f"proved in {rounds} that no distance is more than {rounded_up(proven)} times the true one"
    return f"did not converge in {rounds}, so the distances are upper bounds"


def _centrality(manifest: Manifest) -> Iterator[Fact]:
    parameters = manifest["parameters"]
    radius = f" within {parameters['within']:.10g}" if "within" in parameters else ""
    others = "that reach it" if parameters.get("inward") else "that it reaches"
    yield "rows", f"{manifest['vertices']:,}, each over the other vertices {others}{radius}"
    if decay := parameters.get("decay"):
        falls = "falls to nothing at the radius" if decay == "linear" else f"halves at each {decay:.10g}"
        yield "decay", f"a value's share {falls}"
    yield "method", manifest["method"]
    if error := manifest["sampling_error"]:
        by_column = error.get("columns") or {name: error[name] for name in ("closeness", "harmonic")}
        errors = ", ".join(f"{share:.2%} in {name}" for name, share in by_column.items())
        checked = f"at {count(error['vertices'], 'vertex', 'vertices')} that were also worked out exactly"
        yield "samples", f"{parameters['samples']:,}, so eccentricity is a lower bound"
        yield "error", f"{errors}, on average {checked}"
    if manifest["diameter"]:
        yield "mean", f"{estimate(manifest['mean_distance'])}, the distance of a pair with a route{radius}"
        yield "diameter", f"{estimate(manifest['diameter'])}, the greatest of those distances"
    yield "stretch", _stretch(manifest)


def _betweenness(manifest: Manifest) -> Iterator[Fact]:
    parameters, trips = manifest["parameters"], manifest["trips"]
    radius = f" of at most {parameters['within']:.10g}" if "within" in parameters else ""
    pairs = f"{trips['total']:,.10g} trips" if trips else "all pairs"
    yield "rows", f"{manifest['rows']:,} {parameters['of']}, by the shortest routes{radius} of {pairs}"
    if trips and trips["without_a_route"]:
        yield "unrouted", f"{trips['without_a_route']:,.10g} trips have no route{radius}"
    dropped = manifest["input_edges"] - manifest["edges"]
    if parameters["of"] == "edges" and dropped and not parameters.get("approximate"):
        yield (
            "note",
            f"{count(dropped, 'edge')} that the build has dropped would carry nothing, and got no row",
        )
    yield "method", count(manifest["searches"], "search", "searches")
    if error := manifest["sampling_error"]:
        yield "samples", f"{parameters['samples']:,} random sources"
        shares = f"{error['highest']:.1%} in the {error['rows']:,} highest, and {error['overall']:.1%} in all"
        yield "error", f"{shares}, going by how far two halves of the sample differ"


def estimate(figure: dict[str, Any]) -> str:
    value, least, most = (
        None if figure[name] is None else f"{figure[name]:,.7g}" for name in ("value", "least", "most")
    )
    if least is None:
        return f"about {value}"
    if most is None:
        return f"at least {least}"
    return least if least == most else f"from {least} to {most}"


def _hopset(manifest: Manifest) -> Iterator[Fact]:
    each = manifest["edges"] / max(manifest["vertices"], 1)
    yield "added", f"{count(manifest['edges'], 'edge')} ({each:.2f} for each vertex), {_method(manifest)}"


def _method(manifest: Manifest) -> str:
    shown = {name: value for name, value in manifest["parameters"].items() if name != "directed"}
    parameters = ", ".join(f"{name} = {value}" for name, value in shown.items())
    method = "all of them," if manifest["algorithm"] == "all-edges" else f"by {manifest['algorithm']}"
    return f"{method} with {parameters}"


def _stretch(manifest: Manifest) -> str:
    stretch = manifest["stretch"]
    proven = rounded_up(stretch["proven"]) + (
        f" times the distance plus {stretch['additive']:.10g}" if stretch["additive"] else ""
    )
    if stretch["certified"] is None:
        return f"at most {proven}, proven; not certified"
    worst = f", worst at {edge_text(stretch['witness'])}" if stretch["certified"] > 1 else ""
    return f"{rounded_up(stretch['certified'])}, certified on every edge{worst}; proven {proven}"


def _notes(manifest: Manifest, share: float) -> Iterator[Fact]:
    if manifest.get("virtual_edges"):
        yield "note", VIRTUAL_EDGES_NOTE
    if landmarks := manifest.get("landmarks"):
        yield "landmarks", f"{len(landmarks):,}, with exact distances to every vertex"
    if skipped := manifest["coordinator"]["skipped"]:
        yield "skipped", skipped["message"]
    if why := manifest.get("why_these_edges"):
        yield "note", why
    if manifest["parameters"].get("stretch") == 1 or manifest["algorithm"] == "all-edges":
        return
    sizes, labels = manifest.get("sizes"), manifest.get("queries", {}).get("labels")
    if sizes and sizes["exact"] <= _ABOUT_AS_SMALL * sizes["arrays"]:
        exact = format_size(sizes["exact"]) + (" without hub labels" if labels else "")
        yield "note", f"an exact index would be about as small or smaller, at {exact}; --stretch 1 makes one"
    elif 0 < manifest["input_edges"] < 4 * manifest["vertices"] and share > _SAVES_LITTLE:
        yield (
            "note",
            "this graph is already so sparse that a spanner saves little; --stretch 1 keeps distances exact",
        )


def plain_number(value: float) -> str:
    return repr(value).removesuffix(".0")


def edge_text(witness: dict[str, Any]) -> str:
    return f"the edge ({witness['src']!r}, {witness['dst']!r})"


def _rounds(manifest: Manifest) -> str:
    rounds = manifest["rounds"]
    machines = max(entry["machines"] for entry in rounds)
    seconds = sum(entry["seconds"] for entry in rounds)
    heaviest = max(entry["max_machine_bytes"] for entry in rounds)
    return (
        f"{len(rounds)} on up to {count(machines, 'machine')} in {seconds:.1f} s; "
        f"the heaviest held {format_size(heaviest)} of {format_size(manifest['machine_memory_bytes'])}"
    )
