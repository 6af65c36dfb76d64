"""A provisioned fleet as real processes, driving mock instruments."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

import safewatt
from mock_instruments import MockGenerator
from safewatt.bundle import write_bundle
from safewatt.commands import app
from safewatt_model.field import Field
from safewatt_model.referee.runs import Referee
from safewatt_model.site.generate import papers_testbed
from support import COMMAND, free_port


def eight_chargers(threshold=110):
    site = papers_testbed()
    return site.model_copy(update={"limit": site.limit.model_copy(update={"threshold": threshold})})


class Processes(ExitStack):
    """Named processes, each with a log in `folder`, that end with the block."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes = folder, {}

    def start(self, name, *arguments, **options):
        log = self.enter_context((self.folder / f"{name}.log").open("a"))
        process = subprocess.Popen(
            list(map(str, arguments)), **{"stdout": log, "stderr": log} | options
        )
        self.callback(end, process)
        self.processes[name] = process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait_until(self, condition, patience_s=90):
        started_s = time.monotonic()
        while not condition():
            logs = "\n".join(map(self.log, self.processes))
            if (
                "Traceback" in logs
                or "; restarting" in logs
                or time.monotonic() > started_s + patience_s
            ):
                pytest.fail(f"it never happened\n{logs}")
            time.sleep(0.05)
        return time.monotonic() - started_s


class Deployed(Processes):
    def __init__(self, folder, site, scheme="mqtt", brokers=1):
        super().__init__(folder)
        self.root, self.site_path = folder / "fleet", folder / "site.toml"
        self.port = free_port()
        self.url = f"{scheme}://127.0.0.1:{self.port}"
        self.more_urls = [f"{scheme}://127.0.0.1:{free_port()}" for _ in range(brokers - 1)]
        self.instruments = {}
        self.provision(site)

    def save(self, site):
        for charger in site.chargers:
            if charger.id not in self.instruments:
                self.instruments[charger.id] = self.enter_context(MockGenerator())
        chargers = [
            c.model_copy(update={"driver": self.instruments[c.id].url}) for c in site.chargers
        ]
        self.site = site.model_copy(update={"chargers": tuple(chargers)})
        safewatt.save_site(self.site, self.site_path)

    def provision(self, site):
        self.save(site)
        brokers = [f"--broker={url}" for url in (self.url, *self.more_urls)]
        return _answer("provision", self.site_path, "--out", self.root, *brokers)

    def start_broker(self, *flags, **options):
        self.start("broker", *COMMAND, "broker", self.root, *flags, **options)

    def start_agents(self, *ids):
        for charger in ids or self.instruments:
            self.start_agent_in(charger, self.root / "chargers" / charger)

    def start_agent_in(self, charger, folder):
        self.start(charger, *COMMAND, "agent", folder)

    def start_boards(self, ids, micropython, heap_kb, script="main.py", settings=None, **form):
        """`form` is that of the bundle, and `settings` are for the 32-bit interpreter."""
        for charger in ids:
            write_bundle(self.root / "chargers" / charger, self.folder / charger, None, **form)
        arguments = [micropython, "-X", f"heapsize={heap_kb}k", script]
        environment = os.environ | {"MICROPYPATH": ".frozen:lib"} | (settings or {})
        for charger in ids:
            self.start(charger, *arguments, cwd=self.folder / charger, env=environment)

    def start_feeble_agent(self, charger):
        """Start one whose guard may do no work on a proof."""
        code = (
            "import safewatt_agent.guard.proof as p, safewatt.main as m; p.MAX_BOXES = 0; m.main()"
        )
        self.start(charger, sys.executable, "-c", code, "agent", self.root / "chargers" / charger)

    def operate(self, name, *arguments, exit_code=0):
        """Where all should answer it waits long, which costs nothing once they have."""
        wait = [] if name == "retire" else ["--wait", 1 if exit_code else 90]
        return _answer(name, self.root, *wait, *arguments, exit_code=exit_code)

    @property
    def power(self):
        return {each.id: self.instruments[each.id].power for each in self.site.chargers}

    def wait_for_share(self, share, site=None, patience_s=90):
        """Return how long the instruments took to deliver that share of the optimum."""
        field = Field(site or self.site)
        goal = share * safewatt.plan(field.site).upper_bound
        return self.wait_until(lambda: field.gains @ field.as_array(self.power) >= goal, patience_s)

    def worst_peak(self):
        """Judge all that the instruments were ever told."""
        referee = Referee(Field(self.site))
        ids = [charger.id for charger in self.site.chargers]
        changes = [(at_s, i, power) for i in ids for at_s, power in self.instruments[i].history]
        for change in sorted(changes):
            referee.observe(*change)
        return referee.worst_peak()


def _answer(*arguments, exit_code=0):
    """Run a command in this process, since another would spend a second on its imports."""
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == exit_code, done.output
    return json.loads(done.stdout)


def end(process):
    process.terminate()
    try:
        process.wait(20)
    finally:
        process.kill()
