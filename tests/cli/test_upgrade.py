"""A fleet of the first release, upgraded one process at a time while it runs."""

import io
import os
import subprocess
import sys
import tarfile

import pytest

import safewatt
from antenna_sites import YAGI
from deployed import Deployed, end
from physical_sites import physical_document, physical_site, rows
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.site import Site
from support import ROOT, make_site

FIRST_RELEASE = "a8436c0"
PACKAGES = ("agent", "broker", "cli", "hardware", "model", "planner", "sim")


@pytest.fixture
def first_release(tmp_path):
    """The environment in which `python -m safewatt` is that release."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone has no history back to {FIRST_RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "release", filter="data")
    paths = (str(tmp_path / "release" / package) for package in PACKAGES)
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def test_it_keeps_its_limit_stops_resumes_and_recovers_at_every_step(tmp_path, first_release):
    def operate_and_return_releases():
        fleet.wait_for_share(0.97)
        assert fleet.operate("stop")["unconfirmed"] == []
        assert set(fleet.power.values()) == {0}
        assert fleet.operate("resume")["unconfirmed"] == []
        fleet.wait_for_share(0.97)
        return [each["release"] for each in fleet.operate("status")["chargers"]]

    site, old = make_site([(0, 0), (1, 0), (2, 0)]), [sys.executable, "-m", "safewatt"]
    with Deployed(tmp_path, site) as fleet:
        fleet.root = tmp_path / "old-fleet"
        arguments = ["provision", fleet.site_path, "--out", fleet.root, "--broker", fleet.url]
        subprocess.run([*old, *arguments], env=first_release, check=True)
        fleet.start_broker(env=first_release)
        for charger in "abc":
            folder = fleet.root / "chargers" / charger
            fleet.start(charger, *old, "agent", folder, env=first_release)
        fleet.wait_for_share(0.97)

        end(fleet.processes["broker"])
        fleet.start_broker()
        assert operate_and_return_releases() == ["0.1.0"] * 3
        for count, charger in enumerate("abc", 1):
            end(fleet.processes[charger])
            fleet.start_agents(charger)
            assert operate_and_return_releases().count("0.1.0") == 3 - count
            if count == 1:
                fleet.save(site.varied(limit=site.limit.model_copy(update={"threshold": 1.2})))
                assert fleet.operate("update", fleet.site_path)["peak"] <= 1.2
        assert fleet.worst_peak() <= 1.5


def test_a_folder_with_a_gate_runs_and_then_takes_ceilings(tmp_path, first_release):
    def hall(count):
        limit = {"standard": "gb-8702-public", "reflections": 2.56}
        return physical_site(rows(count, 2, 4), limit, range=3)

    with Deployed(tmp_path, hall(1)) as fleet:
        fleet.root = tmp_path / "old-fleet"
        arguments = ["provision", fleet.site_path, "--out", fleet.root, "--broker", fleet.url]
        for count in (1, 2):
            fleet.save(hall(count))
            old = [sys.executable, "-m", "safewatt", *arguments]
            subprocess.run(old, env=first_release, check=True)
        assert FleetFolder(fleet.root).load().gates
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_until(lambda: all(fleet.power.values()))
        fleet.wait_until(lambda: not any(m.legacy for m in FleetFolder(fleet.root).load().members))
        fleet.operate("update", fleet.site_path)
        fleet.wait_for_share(0.95)
        record = FleetFolder(fleet.root).load()
        assert (record.limit.background, record.settled_edition) == (0, record.edition)
        assert all(member.config.allowance for member in record.members)
        assert fleet.worst_peak() <= 0.4


def test_its_agent_counts_a_newcomer_with_an_antenna_at_its_worst(tmp_path, first_release):
    """The newcomer's beam is raised over its peak gain, and points under the old charger."""

    def is_near_the_limit():
        return safewatt.check(fleet.site, fleet.power).peak > 0.36

    document = physical_document([(0, 0), (1.5, 0)], {"standard": "gb-8702-public"}, range=20)
    alone = Site.model_validate(document | {"chargers": document["chargers"][:1]})
    antenna = YAGI | {"excess": "3 dB"}
    document["models"]["aimed"] = document["models"]["default"] | {"antenna": antenna}
    document["chargers"][1] |= {"model": "aimed", "heading_deg": 180, "tilt_deg": 30}
    document["devices"][1] |= {"x": 0.8, "z": 1.9}
    old = [sys.executable, "-m", "safewatt"]
    with Deployed(tmp_path, alone) as fleet:
        fleet.root = tmp_path / "old-fleet"
        arguments = ["provision", fleet.site_path, "--out", fleet.root, "--broker", fleet.url]
        subprocess.run([*old, *arguments], env=first_release, check=True)
        fleet.provision(Site.model_validate(document))
        fleet.start_broker()
        fleet.wait_until(lambda: "serving" in fleet.log("broker"))
        fleet.start("c0", *old, "agent", fleet.root / "chargers" / "c0", env=first_release)
        fleet.start_agents("c1")
        fleet.wait_until(lambda: all(fleet.power.values()) and is_near_the_limit())
        assert fleet.operate("status")["chargers"][0]["release"] == "0.1.0"
        assert fleet.worst_peak() <= 0.4
