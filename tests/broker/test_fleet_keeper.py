"""The task keeper of a deployed fleet, when things go wrong."""

import asyncio
from pathlib import Path

import pytest

from safewatt_agent.cpython.clock import LoopClock
from safewatt_broker import fleet_keeper, keeper
from safewatt_broker.provision import provision
from safewatt_broker.record import FleetFolder
from safewatt_hardware.drivers import describe
from safewatt_planner.scheduling import programme
from safewatt_planner.scheduling.rolling import RollingScheduler
from support import make_site
from task_sites import with_tasks


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "_LOOK_EVERY_MS", 1)
    monkeypatch.setattr(keeper, "_LONGEST_HOLD_S", 0)
    monkeypatch.setattr(fleet_keeper, "_RETRY_AFTER_S", 0)
    folder, site = FleetFolder(tmp_path), with_tasks(make_site([(0, 0)]), [(50, 600)])
    provision(site, Path("site.toml"), folder, "mqtt://127.0.0.1:1883", describe)
    return folder


async def logged(folder, count):
    """Run a keeper for so many lines of its log. Return each, and the wishes then on record."""
    lines, clock, is_done = [], LoopClock(), asyncio.Event()

    def log(line):
        lines.append((line, [wish.level for wish in folder.load().wishes.values()]))
        if len(lines) == count:
            is_done.set()

    service = fleet_keeper.FleetKeeper("fleet", RollingScheduler, folder, log)
    service.recall(clock.now_ms())
    service.follow(clock.now_ms(), folder.load().task_site())
    async with asyncio.TaskGroup() as group:
        running = group.create_task(service.run(clock))
        await is_done.wait()
        running.cancel()
    return lines[:count]


@pytest.mark.parametrize("kind", [RuntimeError, ValueError])
async def test_when_a_solve_fails_the_last_wishes_stand_and_it_tries_again(
    kind, folder, monkeypatch
):
    def second_plan_fails(self, cuts):
        if (folder.broker / "tasks.json").exists():
            monkeypatch.setattr(programme.RoundsProgramme, "solve", solve)
            raise kind("HiGHS found no answer")
        return solve(self, cuts)

    solve = programme.RoundsProgramme.solve
    monkeypatch.setattr(programme.RoundsProgramme, "solve", second_plan_fails)
    planned = "tasks: 0 of 1 met, 1 chargers wanted", [1]
    assert await logged(folder, 3) == [planned, ("error: HiGHS found no answer", [1]), planned]


async def test_accounts_that_cannot_be_read_start_again(folder):
    (folder.broker / "tasks.json").write_text("{")
    (complaint, _), (_, levels) = await logged(folder, 2)
    assert complaint.endswith("every task starts again")
    assert levels == [1]
