"""``spanhop info`` and ``spanhop report``: the summary of a stored folder, and one page on it."""

from __future__ import annotations

import itertools
import json
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spanhop_spark.cli import _page
from spanhop_spark.cli._output_file import check_output, whole_file
from spanhop_spark.cli._page import Bar
from spanhop_spark.cli._summary import estimate, exact_share, facts, summary
from spanhop_spark.common import format_size, printable, rounded_up
from spanhop_spark.errors import InputError
from spanhop_spark.store import (
    Manifest,
    PlainFiles,
    dump_manifest,
    is_directed,
    read_description,
    trusting_manifest,
)

_MOST_ROUTES = 20_000  # To draw.


def run_info(arguments: Namespace) -> None:
    manifest, _ = read_description(arguments.folder)
    with trusting_manifest(arguments.folder):
        if arguments.json:
            print(dump_manifest(manifest).decode().rstrip())
        else:
            print(summary(arguments.folder, manifest))


def run_report(arguments: Namespace) -> None:
    name, page = arguments.folder, arguments.page
    manifest, measured = read_description(name, with_measurements=True)
    if (folder := PlainFiles().local_path(name)) and Path(page).resolve().is_relative_to(
        Path(folder).resolve()
    ):
        raise InputError(f"{page} would be inside {name}; write the page beside it")
    check_output(page, name, overwrite=arguments.overwrite)
    with trusting_manifest(name):
        text = _page.document(
            f"Spanhop: {manifest['input']['name']}",
            _sections(name, manifest, measured, _map(arguments, manifest)),
        )
    with whole_file(page) as file:
        file.write(text.encode(errors="backslashreplace"))
    print(printable(page))


def _map(arguments: Namespace, manifest: Manifest) -> list[str]:
    """The streets of a map's index; or a result on them, with a picture for each of a few columns."""
    is_an_index = bool(manifest.get("queries", {}).get("roads"))
    if not (is_an_index or manifest["parameters"].get("map") or arguments.index):
        return []
    from spanhop_spark.cli._maps import index_of_result, rows_on_a_map
    from spanhop_spark.geo import needing_the_extra
    from spanhop_spark.query import NumberedIndex

    with needing_the_extra():
        from spanhop_spark.geo.picture import picture_of
    if is_an_index:
        return [_page.picture("Roads", *picture_of(NumberedIndex.open(arguments.folder)))]
    index = index_of_result(arguments, manifest)
    columns = {"distances": ["distance"], "betweenness": ["betweenness"]}.get(manifest["kind"])
    return [
        _page.picture(
            column, *picture_of(index, rows_on_a_map(arguments.folder, manifest, index, _MOST_ROUTES), column)
        )
        for column in columns or manifest["parameters"].get("values") or ["closeness"]
    ]


def _sections(name: str, manifest: Manifest, measured: bytes | None, maps: list[str]) -> Iterator[str]:
    yield _page.figures(_headline(manifest))
    yield from maps
    yield _page.listing(facts(name, manifest))
    if manifest["kind"] == "index":
        yield _distribution(measured)
    for column, distribution in manifest.get("distributions", {}).items():
        yield _column(column, distribution, manifest)
    if steps := manifest.get("progress"):
        yield _progress(steps)
    coordinator = manifest.get("coordinator", {})
    for title, rounds, cap in (
        ("Rounds", manifest["rounds"], manifest["machine_memory_bytes"]),
        ("Rounds of the coordinator's stage", coordinator.get("rounds"), coordinator.get("memory_bytes")),
    ):
        if rounds:
            yield _rounds(title, rounds, cap)


def _headline(manifest: Manifest) -> Iterator[tuple[str, str]]:
    if manifest["kind"] == "index":
        yield f"{manifest['edges']:,}", f"edges kept, of {manifest['input_edges']:,}"
    elif manifest["kind"] == "hopset":
        yield f"{manifest['edges']:,}", f"edges added to {manifest['input_edges']:,}"
    elif manifest["kind"] == "centrality":
        yield f"{manifest['vertices']:,}", "vertices"
        if manifest["diameter"]:
            yield estimate(manifest["mean_distance"]), "mean distance"
            yield estimate(manifest["diameter"]), "diameter"
        return
    elif manifest["kind"] == "betweenness":
        yield f"{manifest['rows']:,}", manifest["parameters"]["of"]
        if trips := manifest["trips"]:
            yield f"{trips['total']:,.10g}", "trips"
        if error := manifest["sampling_error"]:
            yield f"{error['highest']:.1%}", f"error in the {error['rows']:,} highest"
        return
    stretch = manifest["stretch"]
    if manifest["kind"] == "index":
        yield rounded_up(stretch["certified"]) if stretch["certified"] else "none", "certified stretch"
        if typical := stretch.get("typical"):
            yield f"{typical['mean']:.4g}", "mean stretch"
            yield exact_share(stretch), "of answers are exact"
            if stretch["additive"] and "additive_error" in typical:
                yield f"{typical['additive_error']:,.10g}", "largest additive error in a sample"
        plus = f" d + {stretch['additive']:,.10g}" if stretch["additive"] else ""
        yield rounded_up(stretch["proven"]) + plus, "proven for a distance d" if plus else "proven stretch"
    seconds = sum(entry["seconds"] for entry in manifest["rounds"])
    yield str(len(manifest["rounds"])), f"rounds, in {seconds:.1f} s"


def _distribution(measured: bytes | None) -> str:
    title = "Stretch by true distance"
    if measured is None:
        return _page.section(title, "Not measured yet. Run spanhop verify, then write this page again.")
    distribution = json.loads(measured)["distribution"]
    bands = [*distribution["by_distance"], distribution["all"]]
    names = ("mean", "median", "p99", "max")
    worst = distribution["all"]["max"]
    rows: list[list[str | Bar]] = [
        [
            "all" if band is distribution["all"] else f"{band['from']:.4g} to {band['to']:.4g}",
            f"{band['pairs']:,}",
            *(Bar(f"{band[name]:.3f}", band[name] - 1, worst - 1) for name in names),
        ]
        for band in bands
    ]
    note = f"From {distribution['sources']} random sources to every vertex. A bar starts at a stretch of 1."
    return _page.section(title, note, ["true distance", "pairs", "mean", "median", "99%", "worst"], rows)


def _column(name: str, distribution: dict[str, Any], manifest: Manifest) -> str:
    """The distribution of one column, beside its top rows."""
    one, many = ("edge", "edges") if manifest["parameters"].get("of") == "edges" else ("vertex", "vertices")
    between = " to " if is_directed(manifest) else " and "
    counts, top = distribution["counts"], distribution["top"]
    bins: list[list[str | Bar]] = [
        [f"{low:,.5g} to {high:,.5g}", Bar(f"{count:,}", count, max(counts))]
        for (low, high), count in zip(itertools.pairwise(distribution["bounds"]), counts, strict=True)
    ]
    highest: list[list[str | Bar]] = [
        [between.join(map(str, ends)), Bar(f"{value:,.6g}", value, top[0][-1])] for *ends, value in top
    ]
    return _page.side_by_side(
        _page.section(name, "A range includes its lower end.", [name, many], bins),
        _page.section(f"Top by {name}", "Of equal ones, the lowest ids.", [one, name], highest),
    )


def _progress(steps: list[dict[str, Any]]) -> str:
    names = ("edges_left", "clusters", "edges_added")
    most = {name: max(step[name] for step in steps) for name in names}
    rows = [[step["name"], *(Bar(f"{step[n]:,}", step[n], most[n]) for n in names)] for step in steps]
    note = "Edges still undecided when a step began, and the clusters that it left."
    return _page.section("Progress", note, ["step", "edges left", "clusters", "edges added"], rows)


def _rounds(title: str, rounds: list[dict[str, Any]], cap: int) -> str:
    slowest = max(entry["seconds"] for entry in rounds)
    rows: list[list[str | Bar]] = [
        [
            f"{i}. {entry['name']}",
            f"{entry['machines']:,}",
            Bar(format_size(entry["max_machine_bytes"]), entry["max_machine_bytes"], cap),
            Bar(f"{entry['seconds']:.2f} s", entry["seconds"], slowest),
        ]
        for i, entry in enumerate(rounds, start=1)
    ]
    note = f"A full bar of memory is the cap, {format_size(cap)}."
    return _page.section(title, note, ["round", "machines", "heaviest machine", "time"], rows)
