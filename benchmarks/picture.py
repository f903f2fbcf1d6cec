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
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree

import spanhop_spark as sh

_ROOT = Path(__file__).parents[1]
_POINTS, _RADIUS, _STRETCH = 150, 0.3, 1.5
_COLOURS = ("#3b7dd8", "#d8703b", "#2f9e6e", "#9a55c4")
_ROUTE_FROM = "h1"  # The home that the tutorial looks at.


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
        roads = sh.roads(f"{folder}/town.osm")
        homes, clinics = (pd.read_csv(f"{folder}/{name}.csv") for name in ("homes", "clinics"))
    index = sh.spanner(roads)
    nearest = sh.apsp(index, sh.places(homes, name="home"), sh.places(clinics, name="clinic"), nearest=1)
    served = sh.with_geometry(nearest, index).to_pandas().set_index("source_name")
    figure, axes = plt.subplots(figsize=(8, 5.5), dpi=100)
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.01, top=0.99)
    streets = [shapely.get_coordinates(line) for line in shapely.from_wkb(roads["geometry"])]
    axes.add_collection(LineCollection(streets, colors="#bbb", linewidths=0.8))
    axes.plot(*shapely.from_wkb(served["geometry"][_ROUTE_FROM]).xy, color="#222", linewidth=2.5)
    for (name, *place), colour in zip(clinics.itertuples(index=False), _COLOURS, strict=True):
        own = served[served["target_name"] == name]
        axes.scatter(own["source_lon"], own["source_lat"], s=18, color=colour, zorder=3)
        label = {"boxstyle": "round", "facecolor": colour, "edgecolor": "#222"}
        axes.text(*place, name, color="white", weight="bold", ha="center", va="center", bbox=label)
    axes.margins(0.02)
    axes.set_aspect(1 / np.cos(np.radians(homes["lat"].mean())))
    axes.set_axis_off()
    _save_small(figure, "clinics.png")


if __name__ == "__main__":
    _draw_a_spanner()
    _draw_the_town()
