"""The clock, the Wi-Fi and the watchdog, on MicroPython. board_ports.py holds the scenes."""

import json
import os
import socket
import subprocess
from itertools import pairwise

import pytest

from support import BOARD_SCRIPTS, ROOT


@pytest.fixture
def play(micropython):
    def play(*arguments):
        done = subprocess.run(
            [micropython, BOARD_SCRIPTS / "board_ports.py", *map(str, arguments)],
            env=os.environ | {"MICROPYPATH": f".frozen:{ROOT / 'agent'}:{ROOT / 'hardware'}"},
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    return play


def test_the_clock_runs_on_through_wraps_of_the_ticks(play):
    assert play("clock") == [[True, 0], [True, 99], [True, 101], [True, 101 + 3 * 2**30]]


def test_a_wait_that_ends_early_leaves_no_timer_behind(play):
    assert play("early_wake") == [False, 0]


def test_a_dead_link_is_noticed_across_the_wrap(play):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        assert play("keep_alive", port) == [f"the broker at 127.0.0.1:{port} does not answer"]


def test_wifi_is_joined_after_each_outage_and_each_is_reported_once(play):
    report = "cannot join the Wi-Fi network 'lab'; check its name and password"
    assert play("wifi") == [report, 0, report, 3, report, 5]


def test_the_watchdog_suits_an_rp2040_and_is_fed_with_time_to_spare(play):
    timeout_ms, *feeds_ms = play("watchdog")
    assert timeout_ms <= 8388
    assert feeds_ms[-1] > 2 * timeout_ms
    assert max(later - earlier for earlier, later in pairwise(feeds_ms)) < timeout_ms / 8
