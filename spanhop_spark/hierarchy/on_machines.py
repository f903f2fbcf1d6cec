"""Building a contraction hierarchy in passes, under the cap.

In each pass the coordinator cuts what is left of the graph into cells, and one round contracts them, each on
a machine of its own. The next pass has new borders. A machine reads just its cell from a mapped file.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial

from spanhop_spark.arrays import Records
from spanhop_spark.common import cores, count, interruptibly, progress
from spanhop_spark.engine import EngineMachines
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import Digraph
from spanhop_spark.hierarchy._cell_contraction import REPORTED_EDGES, Core, contract_cell, work_of_a_pass
from spanhop_spark.hierarchy._cells import USUAL_CELL, Cells, bytes_to_contract
from spanhop_spark.hierarchy._passes import History, Passes

log = logging.getLogger("spanhop")

_WORTH_ANOTHER_PASS = 0.75  # The share of its vertices that a pass may leave.
_IF_INSISTED_ON = 20  # Times the usual work of a pass.


def contract_in_passes(
    graph: Digraph,
    machines: EngineMachines,
    folder: WorkFolder,
    coordinator_memory: int,
    insist: bool,
    earlier: History | None,
    after_pass: Callable[[History], None],
) -> Passes:
    """Contract the graph until nothing is left, or only a core that no machine can shrink.

    ``earlier`` has the passes that an interrupted run has made. ``after_pass`` gets all so far.
    """
    passes, work = (
        Passes(graph, folder.zeros, earlier),
        work_of_a_pass(graph) * (_IF_INSISTED_ON if insist else 1),
    )

    def shrinks(report: Records) -> bool:
        before = passes.core.graph
        passes.add(report)
        left = passes.core.graph.vertices
        log.info(
            "contraction hierarchy: pass %d leaves %s of %s",
            len(passes.reports),
            f"{left:,}",
            count(graph.vertices, "vertex", "vertices"),
        )
        after_pass(passes.history)
        is_sparser = insist or passes.core.graph.forward.half_edges <= before.forward.half_edges
        return is_sparser and left <= _WORTH_ANOTHER_PASS * before.vertices

    for memory in sorted({min(USUAL_CELL, machines.cap), machines.cap}):
        while (left := passes.core.graph).vertices:
            if not (cells := passes.cut(memory)):
                break
            with machines.step(f"contraction hierarchy, pass {len(passes.reports) + 1}"):
                report = _on_machines(machines, folder, passes.core, cells, memory, work)
            if not shrinks(report):
                if memory == machines.cap >= bytes_to_contract(left):
                    return passes
                break
    # Under a small cap, the cells end up with hardly any inner vertices.
    while (core := passes.core).graph.vertices and bytes_to_contract(core.graph) <= coordinator_memory:
        whole = Cells.whole(core.graph.vertices)
        with progress("contraction hierarchy"):
            report = interruptibly(partial(contract_cell, core, whole, 0, coordinator_memory, work, cores()))
        if not shrinks(report):
            break
    return passes


def _on_machines(
    machines: EngineMachines, folder: WorkFolder, core: Core, cells: Cells, memory: int, work: int
) -> Records:
    shared = folder.share((core, cells))

    def contract(_: int, own: Records) -> Records:
        return interruptibly(partial(contract_cell, *shared.value, int(own.number[0]), memory, work))

    cell_count = len(cells.bounds) - 1
    reports = machines.numbers(cell_count).map_by_machine(
        contract, rows=cell_count * (memory // REPORTED_EDGES.width), schema=REPORTED_EDGES
    )
    return folder.hold(reports.stored())
