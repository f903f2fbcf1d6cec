"""Machines under a memory cap: how many there are, and in which rounds their work is done."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.common import TUNING, format_size
from spanhop_spark.errors import InputError, SpanhopError, option
from spanhop_spark.rounds._plan import (
    FromKernel,
    FromMail,
    FromStorage,
    Goal,
    Node,
    Reply,
    free_if_unread,
    next_round,
    really_send,
    source_of,
    upstream,
)
from spanhop_spark.rounds._program import ONE_MACHINE, Layout, Output, Program, Report, RoundTooHeavy, Step
from spanhop_spark.store import Round

Result = TypeVar("Result")

RECORD_BYTES = 64  # What gamma takes for a record: a half-edge with 64-bit ids and its labels.
# With fewer records on a machine, samples and hashes would not spread them evenly enough.
_LEAST_RECORDS = 192
_LEAST_WITH_SPARE = 16
_LEAST_IN_TREES = 128  # Trees leave their machines emptier, so they can do with fewer.
# Each task tells the driver up to 64 counters, which limits the tasks under a very small cap.
_MOST_TALLY_BYTES = 512
# A task costs milliseconds, so under a smaller cap than this it works through several machines.
TASK_BYTES = 2**20
# ``TASK_BYTES`` for the many short rounds of an exploration.
_LONG_TASK_BYTES = 2**25
_CHECKPOINT_SECONDS = 300  # A long search saves its work after this time, however few its rounds.


class CapTooSmall(InputError):
    def __init__(self, cap: int, least: int, is_final: bool = True) -> None:
        super().__init__(cap, least, is_final)
        self.cap, self.least, self.is_final = cap, least, is_final

    def __str__(self) -> str:
        problem = f"a machine memory of {format_size(self.cap)} is too small for this input"
        if self.is_final:
            return (
                f"{problem}; the least that would do is {option('machine_memory', format_size(self.least))}"
            )
        return (
            f"{problem}; the next step needs {format_size(self.least)}, and later ones may need more, "
            f"so try {option('machine_memory', format_size(8 * self.least))}"
        )


def cap_for_gamma(n: int, gamma: float) -> int:
    return math.ceil(n**gamma) * RECORD_BYTES


def in_terms_of_gamma(refusal: CapTooSmall, n: int, things: str) -> InputError:
    least = math.log(refusal.least / RECORD_BYTES, n) if n > 1 else math.inf
    other = f"{option('gamma', math.ceil(least * 100) / 100)}, or " if least <= 2 else ""
    return InputError(
        f"with {n:,} {things} this gamma gives a machine memory of {format_size(refusal.cap)}, "
        "too small for this input; the least that would do is "
        f"{other}{option('machine_memory', format_size(refusal.least))}"
    )


def least_cap(rows: int, room: int, widest: int = 0, spare: int = 0) -> int:
    """The least cap under which ``rows`` records, needing ``room`` bytes each, can be sorted in one level.

    A machine must have room for one record from every other machine, which also leaves the driver
    room for the splitters. That makes the least cap grow as the square root of the data.
    ``widest`` is the room of any other records, which are placed by hash and not sorted.
    ``spare`` bytes beside each record make for more machines, and half-empty ones, but are not sorted.
    """
    across = math.ceil(math.sqrt(4 * rows / 3 * (room + 3 * spare) / room))
    return max(max(room, widest) * _LEAST_RECORDS, room * across, (room + spare) * _LEAST_WITH_SPARE)


class Machines(ABC):
    """Runs the rounds that tables need, holds each to the cap, and keeps a record of them."""

    def __init__(self, cap: int, cores: int) -> None:
        self.cap, self.cores = cap, cores
        self.rounds: list[Round] = []
        self._step = ""
        self._has_few_tasks = False
        self._may_use_trees = False
        self.on_checkpoint: Callable[[str, Any], None] = lambda label, value: None
        self._last_checkpoint = 0, time.monotonic()
        self.checkpoint_context: Any = None  # What the caller of an algorithm needs in every checkpoint.

    @abstractmethod
    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Node]
    ) -> tuple[list[Any], list[Report]]:
        """Run one round. Return a handle for each output and a report from each task."""

    @abstractmethod
    def fetch(self, table: Any) -> Records:
        """Bring a table to the driver, whatever the cap. This is for the coordinator, after construction."""

    def call(
        self, name: str, load: int, function: Callable[..., Result], *arguments: Any, in_parts: bool = False
    ) -> Result:
        """Call a function of tables: inside one machine, with no further rounds, if ``load`` bytes fit it.

        ``in_parts`` lets that machine split the work among its cores, for a function that takes few rounds.
        """
        return function(*arguments)

    def checkpoint(self, label: str, function: Callable[..., Any], *arguments: Any) -> None:
        """Say that ``function(*arguments)`` would finish the algorithm from here. It must be resumable."""
        self.on_checkpoint(label, [self.checkpoint_context, function, arguments])
        self._last_checkpoint = len(self.rounds), time.monotonic()

    @property
    def checkpoint_is_due(self) -> bool:
        """Whether an algorithm of many short steps should save its work after this one."""
        rounds, seconds = self._last_checkpoint
        return (
            len(self.rounds) >= rounds + TUNING.rounds_between_checkpoints
            or time.monotonic() >= seconds + _CHECKPOINT_SECONDS
        )

    @contextmanager
    def without_checkpoints(self) -> Iterator[None]:
        """Ignore the checkpoints of an algorithm inside another, which would not finish the build."""
        outer, self.on_checkpoint = self.on_checkpoint, lambda label, value: None
        try:
            yield
        finally:
            self.on_checkpoint = outer

    def require(self, rows: int, room: int, widest: int = 0, spare: int = 0) -> None:
        """Refuse a cap below ``least_cap``."""
        if self.cap < (least := least_cap(rows, room, widest, spare)):
            raise CapTooSmall(self.cap, least)

    def require_trees(self, room: int, widest: int = 0) -> None:
        """As ``require``, for work that can turn to trees where one level of sorting is not enough.

        Its least cap does not grow with the input.
        """
        if self.cap < (least := max(room * _LEAST_IN_TREES, widest * _LEAST_RECORDS)):
            raise CapTooSmall(self.cap, least)
        self._may_use_trees = True

    def needs_trees(self, rows: int, room: int) -> bool:
        """Whether it takes trees to sort or to contract ``rows`` records of ``room`` bytes."""
        return self._may_use_trees and self.cap < min(rows * room, least_cap(rows, room))

    @property
    def most_tasks(self) -> int:
        return max(1, self.cap // _MOST_TALLY_BYTES)

    def layout(self, machine_count: int) -> Layout:
        if machine_count <= 1:
            return ONE_MACHINE
        task_bytes = _LONG_TASK_BYTES if self._has_few_tasks else TASK_BYTES
        run = min(task_bytes // self.cap, machine_count // self.cores)
        run = max(run, math.ceil(machine_count / self.most_tasks))
        return Layout(machine_count, math.ceil(machine_count / run), run)

    def hashed_layout(self, rows: int, room: int) -> Layout:
        """Machines for records that are placed by hash. They are half full, which absorbs the variance."""
        return self.layout(1 if rows * room <= self.cap else math.ceil(2 * rows * room / self.cap))

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Name the rounds that run inside."""
        outer, self._step = self._step, f"{self._step}, {name}" if self._step else name
        try:
            yield
        finally:
            self._step = outer

    @contextmanager
    def in_few_tasks(self) -> Iterator[None]:
        """Let the rounds inside take fewer tasks, each of which works through its machines one at a time."""
        outer, self._has_few_tasks = self._has_few_tasks, True
        try:
            yield
        finally:
            self._has_few_tasks = outer

    def run(self, *wanted: Goal, spent: Sequence[Node] = ()) -> None:
        """Deliver the sent tables and the replies. All that is ready on the same machines shares a round.

        The stored tables ``spent`` are never read again, and are freed as early as can be.
        """
        while goals := next_round(wanted):
            self._deliver(goals)
            free_if_unread(spent, wanted)

    def _deliver(self, goals: Sequence[Goal]) -> None:
        """Deliver the goals in one round, or in several if a machine cannot hold or send them at once."""
        try:
            self._round(goals)
        except RoundTooHeavy:
            tables = [goal for goal in goals if isinstance(goal, Node)]
            if len(goals) < 2:
                if not really_send(goals[0]):
                    raise
                return self.run(*goals)
            to_halve = tables if len(tables) > 1 else goals
            later = to_halve[len(to_halve) // 2 :]
            self.run(*(goal for goal in goals if goal not in later))
            self.run(*later)

    def last_step(self, table: Node) -> tuple[Program, list[Node]]:
        """Run the rounds that the table needs. Return the program whose reply it is, and its inputs."""
        self.run(*upstream([table]))
        return self._program([Reply(table)])

    def _program(self, goals: Sequence[Goal]) -> tuple[Program, list[Node]]:
        sends = _sends_among(goals)
        purposes = " + ".join(dict.fromkeys(mail.purpose for _, mail in sends if mail.purpose))
        needed = upstream([source_of(goal) for goal in goals])
        inputs = [table for table in needed if isinstance(table.origin, FromStorage)]
        program = Program(
            name=": ".join(filter(None, (self._step, purposes))) or "compute",
            cap=self.cap,
            is_alone=source_of(goals[0]).layout is ONE_MACHINE,
            inputs={table.number: table.schema for table in inputs},
            steps=[
                Step(table.number, table.origin.kernel, tuple(each.number for each in table.origin.inputs))
                for table in needed
                if isinstance(table.origin, FromKernel)
            ],
            outputs=[
                Output(mail.source.number, to.number, to.schema, to.layout, mail.route) for to, mail in sends
            ],
            replies=[(source_of(goal).number, goal.fold) for goal in goals if isinstance(goal, Reply)],
        )
        return program, inputs

    def _round(self, goals: Sequence[Goal]) -> None:
        layout, (program, inputs) = source_of(goals[0]).layout, self._program(goals)
        sends, replies = _sends_among(goals), [goal for goal in goals if isinstance(goal, Reply)]
        started = time.perf_counter()
        handles, reports = self._execute(program, layout, inputs)
        for report in reports:
            if report.error:
                raise report.error
        _check_arrival(program, inputs, reports)
        for i, (table, _) in enumerate(sends):
            table.origin = FromStorage(handles[i])
            table.rows = sum(report.rows.get(i, 0) for report in reports)
        for i, reply in enumerate(replies):
            parts = sorted((part for each in reports for part in each.replies.get(i, [])), key=lambda p: p[0])
            reply.records = concatenate([source_of(reply).schema, *(records for _, records in parts)])
            reply.source = None
        self._record(
            Round(
                name=program.name,
                machines=sum(report.machines for report in reports),
                tasks=len(reports),
                max_machine_bytes=max((report.peak for report in reports), default=0),
                received_bytes=sum(each.moved[0] if each.moved else each.received for each in reports),
                sent_bytes=sum(each.moved[1] if each.moved else each.sent for each in reports),
                driver_bytes=sum(reply.records.nbytes for reply in replies),
                seconds=round(time.perf_counter() - started, 3),
            )
        )

    def _record(self, record: Round) -> None:
        if record.driver_bytes > self.cap:
            raise SpanhopError(
                f"the driver received {format_size(record.driver_bytes)} in round '{record.name}', "
                f"over the cap of {format_size(self.cap)}; raise {option('machine_memory')}"
            )
        self.rounds.append(record)


def _sends_among(goals: Sequence[Goal]) -> list[tuple[Node, FromMail]]:
    return [
        (goal, goal.origin) for goal in goals if isinstance(goal, Node) and isinstance(goal.origin, FromMail)
    ]


def _check_arrival(program: Program, inputs: Sequence[Node], reports: Sequence[Report]) -> None:
    """A stored table may live in files, and a file that has gone must not pass for an empty machine."""
    if any(table.stream is not None for table in inputs):
        return
    stored = sum(table.rows * table.width for table in inputs)
    received = sum(each.received for each in reports)
    if received != stored:
        raise SpanhopError(
            f"round '{program.name}' read {received:,} of the {stored:,} bytes that earlier rounds wrote; "
            f"do all executors share {option('checkpoint_dir')}, and has nothing removed files from it?"
        )
