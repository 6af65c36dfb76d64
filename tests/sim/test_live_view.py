"""What an onlooker is told of a fleet, and what a stop does to a run. All in virtual time."""

import asyncio
from collections import Counter
from contextlib import asynccontextmanager
from functools import wraps

import pytest

from provisioned import site_file
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt, Report
from safewatt_broker.control.live_view import LiveView, Poller
from safewatt_broker.fleet.revision import found
from safewatt_broker.fleet.roster import Roster
from safewatt_model.field import Field
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner
from safewatt_sim.scenarios.file import NetworkConditions, Scenario
from support import make_site
from task_sites import with_tasks

ROW = [(0, 0), (1, 0), (2, 0)]


def in_virtual_time(test):
    return wraps(test)(lambda **given: run_in_virtual_time(test(**given)))


class Onlooker:
    def __init__(self, fleet, broker):
        self.fleet, self.broker = fleet, broker
        self.live = LiveView(fleet.ports(), fleet.emitted_by)
        self.runner = Runner(fleet)

    async def look_until(self, at_s):
        while self.fleet.now_s < at_s:
            self.live.look()
            await asyncio.sleep(0.5)
        view = self.live.look()
        return view, {each.id: each for each in view.chargers}


@asynccontextmanager
async def watched(site, *events, until_settled=False):
    events = [{"at_s": at_s, "do": do} | more for at_s, do, more in events]
    setup, broker = Setup(Field(site), Scenario(events=events), heeds_tasks=True), SimulatedBroker()
    async with Fleet(setup, "sim", broker, None) as fleet:
        onlooker = Onlooker(fleet, broker)
        fleet.spawn(onlooker.live.run())
        onlooker.running = fleet.spawn(onlooker.runner.run(until_settled))
        yield onlooker
        fleet.raise_any_failure()
        assert onlooker.runner.result().safe


@in_virtual_time
async def test_a_crashed_charger_has_no_level_and_never_confirms_a_stop():
    crash, restart = (20, "crash", {"chargers": ["b"]}), (50, "restart", {"chargers": ["b"]})
    async with watched(make_site(ROW), crash, restart) as onlooker:
        view, _ = await onlooker.look_until(19)
        assert {each.state for each in view.chargers} == {"running"}
        assert [each.level for each in view.chargers] == pytest.approx(view.emitted)
        before = view.emitted[1]

        view, by_id = await onlooker.look_until(27)
        assert (by_id["b"].state, by_id["b"].level) == ("silent", None)
        assert view.last_levels[1] == view.emitted[1] == before

        await onlooker.live.stop()
        view, _ = await onlooker.look_until(45)
        assert (view.unconfirmed, view.emitted) == (["b"], [0, before, 0])
        assert [each.state for each in view.chargers] == ["stopped", "silent", "stopped"]

        view, _ = await onlooker.look_until(56)
        assert (view.unconfirmed, view.emitted) == ([], [0, 0, 0])


@in_virtual_time
async def test_a_charger_at_full_power_is_not_held_back_by_a_silent_neighbour():
    cut = 0, "power_cut", {"chargers": ["b"]}
    async with watched(make_site(ROW[:2], threshold=9), cut) as onlooker:
        view, by_id = await onlooker.look_until(15)
        assert (by_id["a"].level, by_id["a"].waiting_for, by_id["b"].level) == (1, ["b"], None)
        assert (list(view.explanation.why), view.explanation.devices["count"]) == (["b"], 2)


@in_virtual_time
async def test_a_silent_charger_is_called_off_only_once_the_witness_says_so():
    async with watched(make_site(ROW, lease_s=10), (20, "crash", {"chargers": ["a"]})) as onlooker:
        _, by_id = await onlooker.look_until(27)
        assert (by_id["a"].state, by_id["a"].level) == ("silent", None)
        view, by_id = await onlooker.look_until(40)
        assert (by_id["a"].state, by_id["a"].level, view.emitted[0]) == ("silent", 0, 0)


@in_virtual_time
async def test_without_the_broker_nothing_is_known_and_a_stop_waits_for_it():
    async with watched(make_site(ROW), (20, "broker_down", {"for_s": 20})) as onlooker:
        view, _ = await onlooker.look_until(24.5)
        assert view.link == "lost"
        assert {(each.state, each.level) for each in view.chargers} == {("unknown", None)}
        await onlooker.live.stop()
        view, _ = await onlooker.look_until(39)
        assert (view.unconfirmed, any(view.emitted)) == (["a", "b", "c"], True)
        view, _ = await onlooker.look_until(45)
        assert (view.link, view.unconfirmed, any(view.emitted)) == ("live", [], False)


@in_virtual_time
async def test_one_that_is_unheard_has_that_as_its_reason_until_the_broker_is_back():
    async with watched(make_site(ROW[:1]), (5, "broker_down", {"for_s": 10})) as onlooker:
        view, _ = await onlooker.look_until(12)
        reason = view.explanation.why["a"]
        assert (reason["cause"], "see that the broker runs" in reason["text"]) == ("unknown", True)
        view, by_id = await onlooker.look_until(22)
        assert (by_id["a"].level, view.explanation.why) == (1, {})


@in_virtual_time
async def test_a_broker_that_is_far_behind_is_not_called_live_and_still_carries_a_stop():
    async with watched(make_site(ROW)) as onlooker:
        await onlooker.look_until(10)
        onlooker.fleet.links.conditions = NetworkConditions(latency_ms=(6000, 6000))
        view, _ = await onlooker.look_until(30)
        assert (view.link, {each.state for each in view.chargers}) == ("lost", {"unknown"})
        await onlooker.live.stop()
        view, _ = await onlooker.look_until(37)
        assert not any(view.emitted)


@in_virtual_time
async def test_a_resume_ends_only_the_stop_that_it_names():
    async with watched(make_site(ROW)) as onlooker:
        live = onlooker.live
        await live.stop()
        first = live.look().halt.number
        await live.stop()
        assert not await live.resume(first)
        view, _ = await onlooker.look_until(10)
        assert not any(view.emitted)
        assert await live.resume(view.halt.number)
        view, _ = await onlooker.look_until(20)
        assert any(view.emitted)


@in_virtual_time
async def test_a_charger_that_joins_a_stopped_fleet_never_comes_on():
    join = (21, "join", {"charger": {"id": "new", "x": 30, "y": 0}})
    async with watched(make_site(ROW, devices=[(0, 0), (30, 0)]), join) as onlooker:
        await onlooker.look_until(5)
        await onlooker.live.stop()
        await asyncio.sleep(40)  # and nobody looks
        assert onlooker.fleet.changed_s < 6
        _, by_id = await onlooker.look_until(48)
        assert by_id["new"].state == "stopped"


@pytest.mark.parametrize("tasks", [[], [(1e6, 1000)]])
@in_virtual_time
async def test_a_stopped_run_settles(tasks):
    site = with_tasks(make_site(ROW), tasks) if tasks else make_site(ROW)
    async with watched(site, until_settled=True) as onlooker:
        await onlooker.look_until(3)
        await onlooker.live.stop()
        await onlooker.running
        run = onlooker.runner.result()
        assert (run.settled, run.utility, run.duration_s < 15) == (True, 0, True)


@in_virtual_time
async def test_it_leaves_the_broker_when_nobody_looks_and_returns_when_one_does():
    async with watched(make_site(ROW)) as onlooker:
        reports = onlooker.broker.subscribers["safewatt/sim/charger/+/report"]
        await asyncio.sleep(10)
        alone = len(reports)
        await onlooker.look_until(15)
        assert len(reports) == alone + 1
        await asyncio.sleep(21)
        assert len(reports) == alone
        assert {each.state for each in onlooker.live.look().chargers} == {"unknown"}
        view, _ = await onlooker.look_until(38)
        assert {each.state for each in view.chargers} == {"running"}


def poller_of(count, halt):
    site = make_site([(0, 0)])
    chargers = [
        site.chargers[0].model_copy(update={"id": f"c{n}", "x": 20 * n}) for n in range(count)
    ]
    record = found(site_file(site.varied(chargers=tuple(chargers))), "f", "host", 1, False).record
    return Poller(Roster(record.with_halt(halt)), "token")


def test_a_large_fleet_is_asked_evenly_at_a_fixed_rate_and_none_is_taken_for_silent():
    poller = poller_of(400, Halt(1, True))
    names = list(poller.contacts)
    report, asked = wire.encode(Report(0, "stopped", [], 0, Halt(1, True))), Counter()
    for now_ms in range(0, 60_000, 250):
        poller.tick(now_ms)
        while poller.outbox:
            topic, message = poller.outbox.pop()
            name = topic.rpartition("/")[2]
            poller.receive(now_ms, topic, wire.encode(message))
            for each in names if name == "to-all" else {name} & {*names}:
                poller.receive(now_ms, f"safewatt/f/charger/{each}/report", report)
                asked[now_ms // 1000] += 1
        assert not any(poller.is_silent(now_ms, name) for name in names)
    assert {asked[second] for second in range(1, 60)} == {20}


def test_a_later_halt_from_another_copy_of_the_folder_is_the_one_shown():
    poller = poller_of(1, Halt(3, True))
    for reported, shown in ((Halt(2, False), Halt(3, True)), (Halt(4, False), Halt(4, False))):
        report = wire.encode(Report(0, "running", [], 0, reported))
        poller.receive(0, "safewatt/f/charger/c0/report", report)
        assert poller.halt == shown
