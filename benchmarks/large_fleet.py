"""A provisioned fleet in real time: its agents in several processes, on Mosquitto with TLS.

    large_fleet.py hall|scattered SIZE [BROKERS [PROCESSES [SECONDS]]]

With several brokers, their bridges are cut and restored. SECONDS is the longest wait for each
stage. Every setting that the transmitters had is judged by a plain sum, and not by the referee.
Run it from the repository, on Linux.
"""

import json
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, "tests/helpers")

import numpy as np
from costs import children_of, cpu_s, memory_kb
from typer.testing import CliRunner

import crowd
import safewatt
from bridged import Brokers
from deployed import Processes
from safewatt.commands import app
from safewatt_broker.mqtt.open_files import allow_many_sockets
from safewatt_model.site.generate import hall_site, random_site
from support import COMMAND, free_port

SITES = {"hall": hall_site, "scattered": random_site}
SHARE = 0.95
CUT_S = 12  # longer than a bridge takes to notice


def falls(site, points, rise_m):
    """Return what each charger gives at each point. In real units, nothing is cut off."""
    model = site.models["default"]
    x, y = np.array([(each.x, each.y) for each in site.chargers]).T
    distance = np.sqrt((points[:, :1] - x) ** 2 + (points[:, 1:2] - y) ** 2 + rise_m**2)
    if model.is_physical:
        return model.eirp / (4 * np.pi * distance**2)
    return model.alpha / (distance + model.beta) ** 2 * (distance <= model.range)


def worst_exposure(site, changes):
    """Return the most that was met at any moment, under each charger and at 16 points near it."""
    places = np.array([(each.x, each.y) for each in site.chargers])
    scatter = np.random.default_rng(0).normal(size=(17, *places.shape))
    spread_m = site.models["default"].range * np.append(0, np.geomspace(0.003, 0.5, 16))
    points = np.concatenate(places + scatter * spread_m[:, None, None])
    rise_m = site.chargers[0].z - site.limit.heights[1] if site.limit.heights else 0
    parts = falls(site, points, rise_m).T.copy() * (site.limit.reflections or 1)
    index = {each.id: n for n, each in enumerate(site.chargers)}
    levels, exposure, worst = np.zeros(len(index)), np.zeros(len(points)), 0.0
    for _, name, level in changes:
        exposure += (level - levels[index[name]]) * parts[index[name]]
        levels[index[name]], worst = level, max(worst, exposure.max())
    return worst / site.limit.threshold


class Fleet(Processes):
    def __init__(self, folder, site, patience_s):
        super().__init__(folder)
        self.site, self.root, self._patience_s = site, folder / "fleet", patience_s
        devices = np.array([(each.x, each.y, each.z) for each in site.devices])
        self._gains = falls(site, devices, devices[:, 2:] - site.chargers[0].z).sum(axis=0)
        if frequency := site.models["default"].frequency:  # a device's antenna is isotropic
            self._gains *= (299_792_458 / frequency) ** 2 / (4 * np.pi)
        self._optimum = safewatt.plan(site).upper_bound
        self.crowds = {}

    def provision(self, brokers):
        safewatt.save_site(self.site, path := self.folder / "site.json")
        urls = [f"--broker=mqtts://127.0.0.1:{free_port()}" for _ in range(brokers)]
        return self.command("provision", path, "--out", self.root, *urls)[1]

    def command(self, *arguments):
        done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
        return done.exit_code, json.loads(done.stdout)

    def operate(self, name):
        began_s = time.monotonic()
        code, found = self.command(name, self.root, "--wait", self._patience_s)
        cut = sum("does not hear" in each for each in found["warnings"])
        print(
            f"  {name}: exit {code} after {time.monotonic() - began_s:.0f} s, safe {found['safe']},"
            f" {len(found['unconfirmed'])} unconfirmed, at {self.share():.1%}"
            + (f", {cut} bridges down" if name == "status" else "")
        )

    def changes(self):
        return crowd.changes_in(*map(self.log, self.crowds))

    def share(self):
        power = {name: level for _, name, level in self.changes()}
        return self._gains @ [power.get(each.id, 0) for each in self.site.chargers] / self._optimum

    def watch(self, stage, goal=SHARE, for_s=None):
        """Wait for a share of the optimum, and say what that cost."""
        began_s, before = time.monotonic(), self._cpu_s()
        while self.share() < goal and time.monotonic() < began_s + (for_s or self._patience_s):
            time.sleep(1)
        costs = ", ".join(f"{k} {s - before[k]:.1f}" for k, s in self._cpu_s().items())
        took_s = time.monotonic() - began_s
        print(f"{stage}: {self.share():.1%} after {took_s:.0f} s. Seconds of CPU: {costs}")

    def _cpu_s(self):
        used = {name: cpu_s(process.pid) for name, process in self.processes.items()}
        agents_s = sum(used.pop(name) for name in self.crowds)
        history_s = sum(map(cpu_s, children_of(self.processes["service"].pid)))
        return used | {"history": history_s, "agents": agents_s}


def main(kind, size, broker_count=1, process_count=4, patience_s=120):
    allow_many_sockets()
    site = SITES[kind](size)
    with TemporaryDirectory() as scratch, Fleet(Path(scratch), site, patience_s) as fleet:
        folders = list(fleet.provision(broker_count)["folders"].values())
        brokers = Brokers(fleet, fleet.root, shutil.which("mosquitto"))
        fleet.start("service", *COMMAND, "broker", fleet.root, "--external")
        fleet.wait_until(lambda: "serving" in fleet.log("service"))
        for first in range(process_count):
            fleet.crowds[name := f"agents-{first}"] = folders[first::process_count]
            # Real agents have processors of their own, and take none from the service.
            fleet.start(name, "nice", sys.executable, crowd.__file__, *fleet.crowds[name])
        fleet.watch("From boot")
        fleet.watch("Then", goal=2, for_s=5)
        if broker_count > 1:
            brokers.cut()
            fleet.watch("Cut", goal=2, for_s=CUT_S)
            # From a stop, each side has to come on again knowing nothing of the other.
            for command in ("status", "stop", "resume"):
                fleet.operate(command)
            fleet.watch("Resumed while cut", for_s=2 * CUT_S)
            brokers.mend()
            fleet.watch("Restored")
        fleet.operate("status")
        fleet.operate("stop")
        for name, process in fleet.processes.items():
            print(f"{name}: {memory_kb('VmHWM', process.pid) / 1000:.0f} MB", end="; ")
        changes = fleet.changes()
    print(f"\nWorst of {len(changes):,} settings: {worst_exposure(site, changes):.2%} of the limit")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
