"""What long work shows, and how it stops."""

import io
import logging
import os
import signal
import threading
import time
from unittest import mock

import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING, for_each, in_order, interruptibly, progress
from spanhop_spark.search import BallSearch
from tests.graphs import generate, store


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def _at_once():
    with mock.patch.multiple(
        TUNING, seconds_before_a_bar=0, seconds_between_looks=0.01, seconds_between_lines=0
    ):
        yield


def wait_for(words, text):
    deadline = time.monotonic() + 30
    while words not in text():
        assert time.monotonic() < deadline, text()
        time.sleep(0.01)


def test_a_terminal_gets_a_bar_that_goes_when_the_step_ends():
    with mock.patch("sys.stderr", terminal := Terminal()):
        with progress("outer"), progress("sorting", 5) as step, progress("inner", 7):
            step.done = 2
            wait_for("sorting:  40% ", terminal.getvalue)
        assert terminal.getvalue().endswith(" \r")
        assert "\n" not in terminal.getvalue()


def test_a_log_gets_plain_lines(caplog, capsys):
    with caplog.at_level(logging.INFO, "spanhop"), progress("sorting"):
        wait_for("sorting: running for", lambda: caplog.text)
    assert not capsys.readouterr().err


def test_a_bulk_query_says_how_far_it_is(tmp_path, caplog):
    index, around = store(generate("chain", 5), tmp_path), BallSearch.around

    def slowly(search, roots, bounds):
        if threading.current_thread() is not threading.main_thread() and roots[0] == 2:
            wait_for("40% done, about", lambda: caplog.text)
        return around(search, roots, bounds)

    with (
        mock.patch.multiple(TUNING, rows_to_a_part=1, seconds_per_searched_edge=1e-15),
        mock.patch.object(BallSearch, "around", slowly),
        caplog.at_level(logging.INFO, "spanhop"),
    ):
        sh.apsp(index, within=0).to_arrow()
    assert "a bounded search from each source: 40% done, about" in caplog.text


@pytest.mark.parametrize(
    "run",
    [
        interruptibly,
        lambda work: for_each(range(2), lambda i: i or work(), threads=2),
        lambda work: list(in_order([(work() for _ in range(1))], "waiting")),
    ],
)
def test_ctrl_c_does_not_wait_for_a_long_call_on_another_thread(run):
    may_end, has_ended = threading.Event(), threading.Event()

    def work():
        time.sleep(0.1)  # The caller is waiting by then.
        os.kill(os.getpid(), signal.SIGINT)
        may_end.wait(30)
        has_ended.set()

    with pytest.raises(KeyboardInterrupt):
        run(work)
    assert not has_ended.is_set()
    may_end.set()
