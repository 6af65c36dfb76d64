"""`safewatt broker` in this process, when things go wrong on its own machine."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from provisioned import run
from safewatt_agent.cpython.process import locked
from safewatt_agent.protocol.operator_messages import Halt
from safewatt_broker.control import service
from safewatt_broker.deployment.daemon import Daemon
from safewatt_broker.deployment.ports import FolderStore
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_planner.scheduling import programme
from safewatt_planner.scheduling.rolling import RollingScheduler
from support import make_site
from task_sites import with_tasks

PLANNED = "tasks: 0 of 1 met, 1 chargers wanted"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "_RETRY_AFTER_MS", 0)
    run(folder := FleetFolder(tmp_path), with_tasks(make_site([(0, 0)]), [(50, 600)]))
    return folder


@asynccontextmanager
async def serving(folder):
    """Yield a function that waits for a line of the log with some text in it."""
    lines = asyncio.Queue()

    async def line_with(text):
        while text not in (line := await lines.get()):
            pass
        return line

    async with asyncio.TaskGroup() as group, asyncio.timeout(60):
        running = group.create_task(Daemon(folder, None, RollingScheduler, lines.put_nowait).run())
        yield line_with
        running.cancel()


@pytest.mark.parametrize("kind", [RuntimeError, ValueError])
async def test_when_a_solve_fails_it_says_so_and_tries_again(kind, folder, monkeypatch):
    def fails_once(self, cuts):
        monkeypatch.setattr(programme.RoundsProgramme, "solve", solve)
        raise kind("HiGHS found no answer")

    solve = programme.RoundsProgramme.solve
    monkeypatch.setattr(programme.RoundsProgramme, "solve", fails_once)
    async with serving(folder) as line_with:
        assert await line_with("error") == "error: HiGHS found no answer"
        assert await line_with("tasks") == PLANNED


@pytest.mark.parametrize("text", ["{", json.dumps({"version": 99, "accounts": {}})])
async def test_accounts_that_cannot_be_read_are_left_as_they_are(folder, text):
    (path := folder.broker / "tasks.json").write_text(text)
    async with serving(folder) as line_with:
        assert "every task starts again" in await line_with("tasks.json")
        assert await line_with("tasks:") == PLANNED
    assert path.read_text() == text


async def test_a_record_that_cannot_be_read_is_logged(folder):
    async with serving(folder) as line_with:
        await line_with("serving")
        folder.record_path.write_text("{")
        assert "nothing is admitted or loosened" in await line_with("fleet.json")


async def test_another_fleets_record_is_not_followed(folder, tmp_path_factory):
    run(other := FleetFolder(tmp_path_factory.mktemp("other")), make_site([(0, 0)], threshold=9))
    async with serving(folder) as line_with:
        await line_with("serving")
        other.record_path.replace(folder.record_path)
        assert "nothing is admitted or loosened" in await line_with("another fleet's")


async def test_a_new_port_is_met_with_a_word_to_restart(folder):
    async with serving(folder) as line_with:
        await line_with("serving")
        run(FleetFolder(folder.root), make_site([(0, 0)]), "mqtt://127.0.0.1:2")
        assert "restart safewatt broker" in await line_with("127.0.0.1:2")


async def test_waiting_for_the_folders_lock_leaves_the_witnesss_loop_free(folder):
    with locked(folder.root):
        saving = asyncio.create_task(
            FolderStore(folder).change(lambda record: record.with_halt(Halt(1, True)))
        )
        await asyncio.wait([saving], timeout=0.2)
        assert not saving.done()
    assert (await saving).is_stopped
