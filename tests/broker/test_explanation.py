"""A fleet's status and its history say of a setting what `check` says, whatever the site uses."""

from contextlib import closing

import pytest

import safewatt
from provisioned import site_file
from safewatt.text.histories import finding
from safewatt_agent.config import FULL
from safewatt_agent.protocol.operator_messages import Halt, Report
from safewatt_broker.fleet.revision import found
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.entries import Snapshot
from safewatt_broker.history.reading import reading
from safewatt_broker.history.windows import Window, WindowJudge
from safewatt_broker.history.writing import HistoryWriter
from safewatt_broker.monitoring.explanation import explain
from safewatt_broker.monitoring.listener import FleetListener
from safewatt_broker.monitoring.status import ChargerStatus, status_of
from safewatt_model.field import Field
from safewatt_model.site.generate import hall_site
from support import EXAMPLES, make_site


def site_with(feature):
    if feature == "ceilings":
        return hall_site(16)
    return safewatt.load_site(EXAMPLES / feature / "site.toml")


def roster_of(site):
    return Roster(found(site_file(site), "fleet", "host", 1, False).record)


@pytest.mark.parametrize("feature", ["ceilings", "antennas", "plugs"])
def test_the_record_and_the_history_keep_all_that_a_verdict_rests_on(feature, tmp_path):
    roster = roster_of(site := site_with(feature))
    power = dict.fromkeys(roster.labels.values(), 0.4)
    checked = safewatt.check(site, power)

    statuses = [ChargerStatus(each, "running", 0.4, [], 0, True) for each in power]
    devices = explain(roster, statuses).devices
    assert devices["met"] == checked.devices["met"]
    assert devices["worst"]["power"] == pytest.approx(checked.devices["worst"]["power"])

    window = Window.opened(roster, 1, 0, dict.fromkeys(roster.members, 0.4))
    window.end_us, window.end_ms = 10**6, 1000
    with closing(HistoryWriter(path := tmp_path / "history.sqlite")) as writer:
        writer.write([Snapshot(1, roster.record, {}), WindowJudge().stretch_of(window)])
    with reading(path, None, None) as span:
        assert (span.safe, span.worst.peak) == (True, pytest.approx(checked.peak, rel=0.002))
        assert ("as a mean over any 6 min" in finding(span)) == (feature == "plugs")
        kept, given = Field(span.site), Field(site)
    assert (kept.is_whole, list(kept.gains)) == (True, pytest.approx(list(given.gains)))


@pytest.mark.parametrize(
    ("state", "level"), [("running", 1), ("booting", None), ("hardware", None)]
)
def test_a_transmitter_that_has_not_confirmed_has_no_level(state, level):
    listener = FleetListener(roster := roster_of(make_site([(0, 0)])), "token")
    listener.contacts["a"].report = Report(FULL, state, [], 0, Halt(0, False), "", None)
    assert status_of(listener, 0, roster.members["a"], None, lambda *_: True, list).level == level
