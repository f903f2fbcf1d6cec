"""``python -m benchmarks.picture`` draws ``docs/spanner.png``: a generated graph beside its spanner."""

from __future__ import annotations

import io
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image
from pyspark.sql import SparkSession
from scipy.spatial import KDTree

import spanhop_spark as sh

_PICTURE = Path(__file__).parents[1] / "docs" / "spanner.png"
_POINTS, _RADIUS, _STRETCH = 150, 0.3, 1.5
_LOCAL_SPARK = {
    "spark.master": "local[1]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
}


def _geometric_graph(points: np.ndarray) -> pa.Table:
    """An edge joins any two points within the radius, and weighs the distance between them."""
    src, dst = KDTree(points).query_pairs(_RADIUS, output_type="ndarray").T
    return pa.table({"src": src, "dst": dst, "weight": np.linalg.norm(points[src] - points[dst], axis=1)})


def _spanner_of(graph: pa.Table) -> pa.Table:
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    with SparkSession.builder.config(map=dict(_LOCAL_SPARK)).getOrCreate() as spark:
        result = sh.spanner(spark.createDataFrame(graph), stretch=_STRETCH)
        return result.edges.orderBy("src", "dst").toArrow()


def _draw(axes: Axes, points: np.ndarray, edges: pa.Table, title: str, line_width: float) -> None:
    ends = np.column_stack([edges["src"], edges["dst"]])
    axes.add_collection(LineCollection(list(points[ends]), colors="#3b7dd8", linewidths=line_width))
    axes.scatter(*points.T, s=9, color="#222", zorder=3)
    axes.set_title(title, fontsize=12)
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _save_small(figure: Figure) -> None:
    """A palette of a few colours makes the file several times smaller."""
    full_colour = io.BytesIO()
    figure.savefig(full_colour, format="png")
    image = Image.open(full_colour).convert("RGB")
    image.quantize(16, Image.Quantize.MAXCOVERAGE).save(_PICTURE, optimize=True)


def main() -> None:
    points = np.random.default_rng(0).random((_POINTS, 2))
    graph = _geometric_graph(points)
    spanner = _spanner_of(graph)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4.3), dpi=100)
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.01, top=0.92, wspace=0.06)
    _draw(left, points, graph, f"A graph: {len(graph):,} edges", line_width=0.3)
    _draw(right, points, spanner, f"Its spanner of stretch {_STRETCH}: {len(spanner):,} edges", line_width=1)
    _save_small(figure)


if __name__ == "__main__":
    main()
