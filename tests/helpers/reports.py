"""Making reports in this process, and reading them without a browser."""

import base64
import gzip
import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest
from typer.testing import CliRunner

import safewatt
from safewatt.commands import app
from safewatt_sim.campaign import runner
from support import make_site

CROWD = make_site([(0, 0), (1, 0), (0, 1), (1, 1)], threshold=2)


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "on_all_cores", lambda most: nullcontext(map))


def run(*arguments, exit_code=0):
    """Return what a command prints. It gets a thread, since Playwright may hold this one's loop."""
    words = [str(saved(each) if isinstance(each, safewatt.Site) else each) for each in arguments]
    with ThreadPoolExecutor(1) as thread:
        done = thread.submit(CliRunner().invoke, app, words, catch_exceptions=False).result()
    assert done.exit_code == exit_code, done.output
    return done.stdout


def report(*arguments, exit_code=0):
    run(*arguments, "--report", "report.html", exit_code=exit_code)
    return Path("report.html").resolve()


def saved(site):
    safewatt.save_site(site, "site.json")
    return Path("site.json")


def scenario(*events, **keys):
    Path("scenario.json").write_text(json.dumps({"events": events} | keys))
    return "--scenario", "scenario.json"


def replay_in(path):
    packed = re.search(r'id="page-data"[^>]*>([^<]*)', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))["replay"]


def verdict_in(path):
    pattern = r'class="verdict (\w+)"><strong>(.*?)</strong><p>(.*?)</p>'
    return re.search(pattern, path.read_text(encoding="utf-8")).groups()
