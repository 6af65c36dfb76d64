import asyncio
import pickle
import shutil
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import safewatt
from support import EXAMPLES, events_in, make_site

SITE = make_site([(0, 0), (1, 0)])


async def half(charger):
    await charger.request(0.5)


async def test_runs_work_inside_an_event_loop():
    run = safewatt.simulate(SITE)
    assert await asyncio.gather(*(safewatt.simulate_async(SITE) for _ in "12")) == [run, run]
    assert pickle.loads(pickle.dumps(run)).series == run.series
    brief = safewatt.Scenario(until_s=0.5)
    assert safewatt.up(SITE, scenario=brief, until_settled=False).duration_s >= 0.5


async def test_a_cancelled_run_winds_up_first(tmp_path):
    trace = tmp_path / "trace"
    trace.touch()
    work = safewatt.up_async(SITE, until_settled=False, strategy=half, trace=trace, explain=True)
    task = asyncio.create_task(work)
    while trace.read_text().count('"event": "power"') < 2 and not task.done():
        await asyncio.sleep(0.05)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert [each["power"] for each in events_in(trace)] == [0.5, 0.5, 0, 0]
    numbers = {each["number"] for each in events_in(trace, "message")}
    assert {each["number"] for each in events_in(trace, "delivery")} <= numbers


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: safewatt.simulate("site.toml"),
            r"site: must be a Site, from load_site.*'site.toml'",
        ),
        (lambda: safewatt.simulate(SITE, scenario={}), "scenario: must be a Scenario.* type dict"),
        (lambda: safewatt.simulate(SITE, seed="1"), "seed: must be a whole number"),
        (lambda: safewatt.simulate(SITE, strategy=3), "strategy: must be a name"),
        (lambda: safewatt.simulate(SITE, strategy=print), "must be an `async def`"),
        (lambda: safewatt.simulate(SITE, trace=sys.stdout), "trace: must be the path"),
        (lambda: safewatt.simulate(SITE, progress=True), "progress: must be a function"),
        (lambda: safewatt.up(SITE, scenario="s.toml"), "scenario: must be"),
        (lambda: safewatt.up(SITE, broker=1883), "broker: must be text"),
        (lambda: safewatt.check(SITE, [1, 1]), "power: must be a dict"),
        (lambda: safewatt.plan(SITE, epsilon="0.1"), "epsilon: must be a number"),
        (lambda: safewatt.campaign(SITE, runs=0.5), "runs: must be a whole number"),
        (lambda: safewatt.load_site(None), "path: must be the path"),
        (lambda: safewatt.save_site("site.toml", SITE), "site: must be a Site"),
    ],
)
def test_a_wrong_type_says_what_was_wanted(call, message):
    with pytest.raises(safewatt.InputError, match=message):
        call()


def test_what_numpy_and_pandas_give_is_taken():
    series = SimpleNamespace(items={"a": np.float32(0.25), "b": np.int64(0)}.items)
    assert safewatt.check(SITE, series).power == {"a": 0.25, "b": 0}
    assert safewatt.simulate(SITE, seed=np.float64(3)) == safewatt.simulate(SITE, seed=3)


def test_a_script_needs_no_guard_around_its_campaign(tmp_path):
    safewatt.save_site(SITE, tmp_path / "site.toml")
    (tmp_path / "script.py").write_text(
        "import safewatt\n"
        "async def off(charger): pass\n"
        "site = safewatt.load_site('site.toml')\n"
        "print(safewatt.campaign(site, runs=1, strategy=off).count('unrecovered'))\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path) == b"1\n"


def test_the_example_notebook_runs_in_a_kernel(tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples") / "notebooks"
    notebook = nbformat.read(folder / "sweep.ipynb", as_version=4)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": folder}}).execute()
    outputs = {cell.id: cell.get("outputs") for cell in notebook.cells}
    assert "".join(each.text for each in outputs["sweep"]).count("safe: True") == 5
    assert "image/png" in outputs["plot"][-1].data
    assert "What each charger did" in outputs["report"][0].data["text/html"]
