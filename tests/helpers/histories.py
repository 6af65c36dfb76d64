"""The history of a simulated fleet, in virtual time, beside what its transmitters really did."""

import asyncio
import io
import json
from contextlib import closing

from safewatt_broker.fleet.record import OPERATOR_USER
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.history.chronicler import Chronicler
from safewatt_broker.history.windows import WindowJudge
from safewatt_broker.history.writing import HistoryWriter
from safewatt_broker.participant import converse
from safewatt_model.field import Field
from safewatt_sim.fleet.broker import SimulatedBroker
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.fleet.simulated import Fleet
from safewatt_sim.fleet.virtual_time import run_in_virtual_time
from safewatt_sim.runs.runner import Runner
from safewatt_sim.scenarios.file import Scenario

START_US = 1_700_000_000_000_000


def at_us(time_s):
    return START_US + round(1e6 * time_s)


def record(path, site, until_s, *events, **options):
    """Write a history to `path`. Return the `power` events of the run's trace."""
    network = {"latency_ms": [5, 5]}  # a real broker keeps each charger's messages in order
    scenario = Scenario.model_validate({"until_s": until_s, "events": events, "network": network})
    trace = io.StringIO()
    with closing(HistoryWriter(path)) as writer:
        run_in_virtual_time(_record(Setup(Field(site), scenario, **options), writer, trace))
    return [e for e in map(json.loads, trace.getvalue().splitlines()) if e["event"] == "power"]


async def _record(setup, writer, trace):
    async with Fleet(setup, "sim", SimulatedBroker(), trace) as fleet:
        ports, judge, latest_us = fleet.ports(), WindowJudge(), 0

        def now_us():
            nonlocal latest_us
            latest_us = max(at_us(fleet.now_s), latest_us + 1)
            return latest_us

        def save():
            if (record := ports.store.load()) is not chronicler.roster.record:
                chronicler.take_roster(clock.now_ms(), Roster(record))
            windows = chronicler.finished_windows(clock.now_ms())
            if windows:
                writer.write([*chronicler.entries, *map(judge.stretch_of, windows)])
                chronicler.entries = []

        clock, chronicler = ports.new_clock(), Chronicler(Roster(ports.store.load()), "h", now_us)
        chronicler.begin(0)
        fleet.spawn(converse(chronicler, ports.connect(OPERATOR_USER, print), clock, save))
        await asyncio.sleep(0)
        await Runner(fleet).run(until_settled=False)
        fleet.raise_any_failure()
