"""What provisioning asks of a fleet that pulses."""

import json

import pytest

from provisioned import run
from pulsed_sites import PLUG, SWITCH, row
from safewatt.boards.modules import sources_for
from safewatt_agent.deployment import hardware_digest, load_deployment
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError

ATTENUATOR = "pe4302://?enable=17&data=10&clock=11&latch=25"


@pytest.fixture
def folder(tmp_path):
    return FleetFolder(tmp_path / "fleet")


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (row(["gpio://?enable=17"]), "'c1', driver: it cannot end a pulse by itself"),
        (row(["scpi://127.0.0.1:9?full_dbm=0"]), "cannot end a pulse by itself"),
        (row([SWITCH], cutoff_s=0.05), "needs a longer cutoff_s"),
        (row([f"{ATTENUATOR}&pulse=27&delay_ms=1000"], cutoff_s=1), "needs a longer cutoff_s"),
        (row([SWITCH], cutoff_s=3), "needs a period_s of 6 or more"),
        (row([PLUG], period_s=0.5), "needs a period_s of 1 or more"),
        (row([f"{PLUG}?error_db=1"], {"peak_factor": 2.2}), "peak_factor: counting drivers' err"),
    ],
)
def test_hardware_that_could_not_keep_the_promise_is_refused(folder, site, words):
    with pytest.raises(InputError, match=words):
        run(folder, site)
    assert not folder.root.exists()


@pytest.mark.parametrize(
    "later",
    [row(period_s=2), row(period_s=None), row(limit={"averaging": 60})],
    ids=["period", "no pulses", "window"],
)
def test_a_fleet_keeps_its_window_and_its_longest_period(folder, later):
    run(folder, row())
    with pytest.raises(InputError, match="a fleet cannot change its"):
        run(folder, later)


def test_a_charger_that_the_site_no_longer_lists_still_counts_towards_the_peak(folder):
    run(folder, row())
    with pytest.raises(InputError, match="not yet retired"):
        run(folder, row([None], {"peak_factor": 2.5}))


def test_no_agent_can_run_a_pulsed_folder_unpulsed(folder):
    run(folder, row([PLUG]))
    here = folder.chargers / "c1"
    deployment = load_deployment(str(here))
    assert json.loads((here / "config.json").read_text())["version"] > 1  # release 0.1 reads only 1
    assert "pulser.py" in {path.name for path in sources_for(deployment, [])}
    config = deployment.agent
    config.pulses = None
    assert hardware_digest(deployment.driver, deployment.storage, config) != config.hardware
    assert "pulser.py" not in {path.name for path in sources_for(deployment, [])}
