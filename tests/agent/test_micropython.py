import json
import os
import subprocess

import safewatt
from safewatt_agent.protocol import wire
from safewatt_model.field import Field
from safewatt_model.referee.runs import Referee
from support import BOARD_SCRIPTS, EXAMPLES, ROOT, configs_of

FOLDERS = [ROOT / "agent", ROOT / "hardware"]


def run(micropython, *arguments, given=""):
    environment = os.environ | {"MICROPYPATH": ":".join([".frozen", *map(str, FOLDERS)])}
    done = subprocess.run(
        [micropython, "-X", "heapsize=8M", *arguments],
        input=given,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout


def test_every_module_of_the_firmware_imports(micropython):
    modules = [
        ".".join(path.relative_to(folder).with_suffix("").parts)
        for folder in FOLDERS
        for path in folder.rglob("*.py")
        if path.stem not in ("__init__", "linux_pins") and path.parent.name != "cpython"
    ]
    assert "safewatt_agent.guard.rules" in modules
    assert run(micropython, "-c", f"import {', '.join(modules)}; print('ok')") == "ok\n"


def test_a_fleet_settles_near_the_optimum(micropython):
    site = safewatt.load_site(EXAMPLES / "warehouse" / "site.toml")
    given = {
        config.name: {
            "emitter": wire.as_dict(config.emitter),
            "gain": config.gain,
            "headroom": config.headroom,
            "neighbours": list(config.neighbours),
            "steps": site.model_of(charger).levels or [],
        }
        for charger, config in zip(site.chargers, configs_of(site).values(), strict=True)
    }
    output = run(micropython, BOARD_SCRIPTS / "board_fleet.py", given=json.dumps(given))
    referee = Referee(Field(site))
    for order, line in enumerate(output.splitlines()):
        referee.observe(order, *json.loads(line))
    assert referee.worst_peak() <= site.limit.threshold
    assert safewatt.check(site, referee.power).utility >= 0.98 * safewatt.plan(site).upper_bound
