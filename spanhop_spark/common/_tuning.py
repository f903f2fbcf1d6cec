"""The numbers at which work changes its method or is cut into parts. No distance depends on them.

Tests lower them, so that small graphs take every path that large ones do.
"""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(slots=True)
class Tuning:
    # Where work runs.
    seconds_worth_spark: float = 20  # Of a bulk query, on all cores of this computer.
    process_share_of_memory: int = 16  # The cap in process is this computer's memory divided by this.
    process_caps_held: int = 4  # All stored tables together may take this many caps there.
    process_bytes_per_row: int = 96  # The memory that a row of the input comes to need on its machine.
    part_bytes: int = 2**25  # Work that fits one machine runs in parts of this size, on all cores,
    bytes_worth_parts: int = 2**26  # if it is larger than this.

    # Rounds, and moving data.
    # A task costs some 50 ms in a plain session, so it works through machines that together hold this much.
    task_bytes: int = 2**28
    longest_lineage: int = 48  # Rounds. It is also the most that a lost executor makes Spark repeat.
    rounds_between_checkpoints: int = 50  # Of a long search.
    table_worth_a_file: int = 2**23  # Bytes.
    array_worth_a_file: int = 2**18  # Bytes. A smaller array stays in memory, and goes along with each task.
    # To free a graph saves disk, but its vertices then need their own round.
    bytes_worth_freeing: int = 2**30
    read_chunk_bytes: int = 2**22
    read_batch_rows: int = 2**16
    fetched_at_a_time: int = 2**26  # Bytes, by the driver.
    blocks_to_a_chunk: int = 8
    items_written_at_a_time: int = 2**16  # Into an array's file.
    half_edges_at_a_time: int = 2**19  # Out of an index's lists.
    half_edges_to_a_file: int = 2**23  # Of Parquet.

    # Bellman-Ford and hopsets.
    rounds_before_placing: int = 24  # After these, any search that is not dying down counts as slow.
    # Shortcuts make a graph several times as large, and a search over them still takes some tens of rounds.
    rounds_worth_shortcuts: int = 40  # Still to go.
    bunch_patience: int = 128  # The most rounds that a batch of bunches may take.

    # Steps that only make an index quicker or smaller may take this long, or as long as the other steps.
    # The seconds are worked out from counts, as on 2 cores, so that no index depends on the computer.
    optional_seconds: float = 24
    build_seconds_per_edge: float = 1e-6

    # Choosing and certifying edges.
    edges_quick_to_choose: int = 2**18  # For an exact index of more, a sample decides whether to look at all.
    streamed_rows: int = 2**20  # That a machine gets at a time.
    edges_worth_spreading: int = 2**16  # More than this are spread over all cores.
    largest_reply: int = 2**25  # Bytes. A larger table takes a job of its own to fetch.
    bytes_per_searched_edge: int = 64  # On its machine: as a record, and in the lists of both ends.
    least_sources_together: int = 8  # That share the rounds which make their distances exact.
    distances_at_a_time: int = 2**21  # More sources share them, if all their distances are no more.

    # Making a hierarchy and hub labels.
    work_worth_a_hierarchy: int = 2000  # Edges that a plain search scans. With fewer, it takes microseconds.
    # The edges that may leave a cell, over the root of its own: 1 to 5 in the plane, and over 10 in space.
    most_leaving_a_cell: float = 7
    # Vertices above this degree wait for a table of distances. For hub labels they are as good in any order.
    high_degree: int = 64
    pass_work_per_item: int = 500  # The edges that a pass may scan for each vertex and edge of the graph,
    least_pass_work: int = 8 * 10**8  # and in all, which takes some seconds.
    reported_edges_at_a_time: int = 2**18
    most_hub_groups: int = 64

    # The memory of queries.
    scratch_bytes: int = 2**28  # A larger array of several numbers for each vertex is in a mapped file.
    space_entries: int = 2**20  # In the search spaces of a hierarchy that are held at a time.
    bucket_entries: int = 2**21  # In the buckets of the targets that are taken together.
    usual_route: int = 2**12  # Vertices.
    route_vertices_at_a_time: int = 2**20
    result_rows_at_a_time: int = 2**18
    most_words_of_bits: int = 4  # For each vertex, in breadth-first searches side by side.
    items_ahead: int = 24  # Batches that a thread may work out before they are asked for.

    # Planning a bulk query. Only the ratios of the seconds decide a plan.
    cells_to_a_part: int = 2**22  # Of a matrix.
    rows_to_a_part: int = 2**20
    sources_worth_a_part: int = 2**17  # With fewer, sharing out rows does not repay a repeated sweep.
    trial_ball_work: int = 2**22  # Edges. A ball with more is taken to be the whole graph.
    vertices_per_target_worth_a_row: int = 64  # With denser targets, routes by landmarks are summed together.
    seconds_per_searched_edge: float = 15e-9  # In a search for a pair, or in a ball.
    seconds_per_call: float = 2e-5  # From Python to a compiled search.
    seconds_per_level: float = 1.5e-9  # For an edge and a word, in one level of a search by bits.
    seconds_per_swept_sum: float = 3e-9  # For a vertex and a root.
    seconds_per_find: float = 1.5e-7  # For each of a vertex's nearest targets.

    # Time.
    seconds_before_a_bar: float = 1.5
    seconds_between_looks: float = 0.25  # At the progress of the work.
    seconds_between_lines: float = 10  # About it, in a log.
    seconds_between_beats: float = 3  # By which a writer keeps its claim on a folder.
    seconds_until_dead: float = 45  # A writer that has added no beat for this long counts as dead.


TUNING = Tuning()


class OptionalSeconds(NamedTuple):
    for_dropping: float  # Needless edges.
    for_labels: float


def seconds_for_optional_steps(input_edges: int) -> OptionalSeconds:
    seconds = max(TUNING.optional_seconds, TUNING.build_seconds_per_edge * input_edges)
    return OptionalSeconds(seconds / 4, 3 * seconds / 4)
