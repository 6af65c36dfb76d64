"""A fleet's status and its history say of a setting what `check` says, whatever the site uses."""

import asyncio
from contextlib import closing

import pytest

import safewatt
from provisioned import site_file
from safewatt.text.histories import finding
from safewatt_agent.config import FULL
from safewatt_agent.protocol.operator_messages import Halt, Report
from safewatt_agent.strategies.hosted import HostedStrategy
from safewatt_agent.timing import NEVER
from safewatt_broker.control import commands
from safewatt_broker.fleet.revision import found
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.entries import Snapshot
from safewatt_broker.history.reading import reading
from safewatt_broker.history.windows import Window, WindowJudge
from safewatt_broker.history.writing import HistoryWriter
from safewatt_broker.hosting import host
from safewatt_broker.monitoring.explanation import explain
from safewatt_broker.monitoring.listener import FleetListener
from safewatt_broker.monitoring.status import ChargerStatus, status_of
from safewatt_model.field import Field
from safewatt_model.site.generate import hall_site
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.simulated import Fleet, Setup
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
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


def test_status_tells_why_a_guard_only_chargers_host_is_held_back(monkeypatch):
    class Stuck(host.HeadsStrategy):
        held_back, due_ms = "search", NEVER

        def tick(self):
            pass

    async def status():
        setup = Setup(Field(make_site([(0, 0)])), strategy=HostedStrategy)
        async with Fleet(setup, "sim", SimulatedBroker(), None) as fleet:
            await asyncio.sleep(10)
            return await commands.status(fleet.ports(), 5)

    monkeypatch.setattr(host, "HeadsStrategy", Stuck)
    found = run_in_virtual_time(status())
    assert found.chargers[0].held_back.startswith("the search")
    assert found.why["a"]["cause"] == "effort"


def test_a_strategy_that_fails_is_not_blamed_on_the_site():
    async def failing(charger):
        raise ZeroDivisionError

    assert safewatt.simulate(make_site([(0, 0)]), strategy=failing).why["a"]["cause"] == "error"
