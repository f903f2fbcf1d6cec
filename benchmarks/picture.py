"""``python -m benchmarks.picture`` draws the pictures of the README and of the tutorial."""

from __future__ import annotations

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree

import spanhop_spark as sh

_ROOT = Path(__file__).parents[1]
_POINTS, _RADIUS, _STRETCH = 150, 0.3, 1.5
_COLOURS = ("#3b7dd8", "#d8703b", "#2f9e6e", "#9a55c4")
_ROUTE_FROM = 44  # The corner that the tutorial looks at.


def _geometric_graph(points: np.ndarray) -> pa.Table:
    """An edge joins any two points within the radius, and weighs the distance between them."""
    src, dst = KDTree(points).query_pairs(_RADIUS, output_type="ndarray").T
    return pa.table({"src": src, "dst": dst, "weight": np.linalg.norm(points[src] - points[dst], axis=1)})


def _draw(axes: Axes, points: np.ndarray, edges: pa.Table, title: str, line_width: float) -> None:
    ends = np.column_stack([edges["src"], edges["dst"]])
    axes.add_collection(LineCollection(list(points[ends]), colors="#3b7dd8", linewidths=line_width))
    axes.scatter(*points.T, s=9, color="#222", zorder=3)
    axes.set_title(title, fontsize=12)
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _save_small(figure: Figure, name: str) -> None:
    """A palette of a few colours makes the file several times smaller."""
    full_colour = io.BytesIO()
    figure.savefig(full_colour, format="png")
    image = Image.open(full_colour).convert("RGB")
    image.quantize(16, Image.Quantize.MAXCOVERAGE).save(_ROOT / "docs" / name, optimize=True)


def _draw_a_spanner() -> None:
    points = np.random.default_rng(0).random((_POINTS, 2))
    graph = _geometric_graph(points)
    spanner = sh.spanner(graph, stretch=_STRETCH).to_arrow()
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4.3), dpi=100)
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.01, top=0.92, wspace=0.06)
    _draw(left, points, graph, f"A graph: {len(graph):,} edges", line_width=0.3)
    _draw(right, points, spanner, f"Its spanner of stretch {_STRETCH}: {len(spanner):,} edges", line_width=1)
    _save_small(figure, "spanner.png")


def _draw_the_town() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, _ROOT / "examples" / "generate.py"], cwd=folder, check=True)
        streets, corners, clinics = (
            pd.read_csv(f"{folder}/{name}.csv") for name in ("streets", "corners", "clinics")
        )
    index = sh.spanner(streets, weight="seconds", directed=True)
    served = sh.apsp(index, targets=clinics, nearest=1, paths=True).to_arrow().to_pandas().set_index("source")
    places = corners[["x", "y"]].to_numpy()
    starts, ends = places[streets["from"]], places[streets["to"]]
    figure, axes = plt.subplots(figsize=(8, 5.5), dpi=100)
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.01, top=0.99)
    axes.add_collection(LineCollection(list(zip(starts, ends, strict=True)), colors="#bbb", linewidths=0.8))
    is_one_way = streets["oneway"] == "yes"
    middles, steps = (starts + ends)[is_one_way] / 2, (ends - starts)[is_one_way]
    axes.quiver(
        *middles.T, *steps.T, color="#888", pivot="mid", scale=11_000, width=0.0015, headwidth=6, zorder=2
    )
    axes.plot(*places[served["path"][_ROUTE_FROM]].T, color="#222", linewidth=2.5)
    for clinic, colour in zip(clinics["id"], _COLOURS, strict=True):
        axes.scatter(*places[served.index[served["vertex"] == clinic]].T, s=18, color=colour, zorder=3)
        label = {"boxstyle": "round", "facecolor": colour, "edgecolor": "#222"}
        axes.text(
            *places[clinic], str(clinic), color="white", weight="bold", ha="center", va="center", bbox=label
        )
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()
    _save_small(figure, "clinics.png")


if __name__ == "__main__":
    _draw_a_spanner()
    _draw_the_town()
