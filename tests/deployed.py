"""A provisioned fleet as real processes, driving mock instruments."""

import json
import os
import subprocess
import time
from contextlib import ExitStack

import pytest

import safewatt
from mock_instruments import MockGenerator
from safewatt.bundle import write_bundle
from safewatt_model.field import Field
from safewatt_model.generate import papers_testbed
from safewatt_model.referee import Referee
from support import COMMAND, command, free_port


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
            if "Traceback" in logs or time.monotonic() > started_s + patience_s:
                pytest.fail(f"it never happened\n{logs}")
            time.sleep(0.05)
        return time.monotonic() - started_s


class Deployed(Processes):
    def __init__(self, folder, site, scheme="mqtt"):
        super().__init__(folder)
        self.root, self.site_path = folder / "fleet", folder / "site.toml"
        self.port = free_port()
        self.url = f"{scheme}://127.0.0.1:{self.port}"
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
        done = command(
            "provision", self.site_path, "--out", self.root, "--broker", self.url, "--json"
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def start_broker(self, *flags):
        self.start("broker", *COMMAND, "broker", self.root, *flags)

    def start_agents(self, *ids):
        for charger in ids or self.instruments:
            self.start(charger, *COMMAND, "agent", self.root / "chargers" / charger)

    def start_boards(self, ids, micropython, heap_kb, script="main.py"):
        for charger in ids:
            write_bundle(self.root / "chargers" / charger, self.folder / charger, wifi=None)
        arguments = [micropython, "-X", f"heapsize={heap_kb}k", script]
        environment = os.environ | {"MICROPYPATH": ".frozen:lib"}
        for charger in ids:
            self.start(charger, *arguments, cwd=self.folder / charger, env=environment)

    def operate(self, *arguments, exit_code=0):
        done = command(arguments[0], self.root, *arguments[1:], "--json")
        assert done.returncode == exit_code, done.stderr + done.stdout
        return json.loads(done.stdout)

    @property
    def power(self):
        return {each.id: self.instruments[each.id].power for each in self.site.chargers}

    def wait_for_share(self, share, site=None):
        """Return how long the instruments took to deliver that share of the optimum."""
        field = Field(site or self.site)
        goal = share * safewatt.plan(field.site).upper_bound
        return self.wait_until(lambda: field.gains @ field.as_array(self.power) >= goal)

    def worst_peak(self):
        """Judge all that the instruments were ever told."""
        referee = Referee(Field(self.site))
        ids = [charger.id for charger in self.site.chargers]
        changes = [(at_s, i, power) for i in ids for at_s, power in self.instruments[i].history]
        for change in sorted(changes):
            referee.observe(*change)
        return referee.worst_peak()


def end(process):
    process.terminate()
    try:
        process.wait(20)
    finally:
        process.kill()
