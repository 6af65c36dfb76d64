"""Antennas against NEC-2, and what they cost. Run it from the repository, with one of:

rooms [agents]        plans in the true field of two rooms, and with "agents" a fleet in each
proofs                bytecodes and heap of a guard's proof, on the interpreter of `make board32`
campaign RUNS SEED    small sites with antennas, under random faults
"""

import random
import sys
from collections import Counter
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, "tests/helpers")

import nec
import safewatt
from antenna_sites import YAGI, on_board, room
from safewatt_agent.config import FULL
from safewatt_model.inputs.patterns import load_pattern
from safewatt_model.site import Site
from safewatt_sim.campaign.trial import Verdict, run_trial
from support import configs_of

MOUNTINGS = "walls", "ceiling"
NO_IMAGE = {"floor_reflection": None, "reflections": 2.56}
BOARD = ".venv/board32/micropython"
RUNS_PER_SITE = 20


def rooms(agents: str = "") -> None:
    print("| Antenna | Mounting | Model | True peak | Of the best | Predicted | Agents |")
    for (name, wires), mounting in product(
        {"Yagi": nec.YAGI, "Panel": nec.PANEL}.items(), MOUNTINGS
    ):
        with TemporaryDirectory() as scratch:
            nec.write_pattern("nec2c", path := Path(scratch) / "a.out", wires)
            models = {"Its file": room(mounting, {"file": path})}
            if name == "Yagi":
                models["Three numbers"] = room(mounting, YAGI)
                models["No antenna"] = room(mounting, None, NO_IMAGE)
            sites = {model: Site.model_validate(each) for model, each in models.items()}
            peak_dbi = load_pattern(path).peak_dbi
            true = nec.TrueRoom("nec2c", Path(scratch), wires, peak_dbi, sites["Its file"])
        for model, site in sites.items():
            plan = safewatt.plan(site)
            power = np.array(list(plan.power.values()))
            delivered = (true.received @ power).sum()
            shares = [
                (true.exposure @ power).max() / site.limit.threshold,
                delivered / true.best_utility(),
                plan.utility / delivered,
            ]
            if agents and model == "Its file":
                run = safewatt.simulate(site)
                assert run.safe
                shares.append(run.utility / plan.utility)
            print("", name, mounting, model, *(f"{x:.1%}" for x in shares), sep=" | ", flush=True)


def proof_job(document: dict[str, object], share: float) -> dict[str, object]:
    """One charger's proof of a share of its own site's plan."""
    site = Site.model_validate(document)
    levels = {name: int(share * each * FULL) for name, each in safewatt.plan(site).power.items()}
    return {"config": configs_of(site)["c2"], "levels": levels}


def proofs() -> None:
    print("| Mounting | Proof | Bytecodes | Ratio | Heap |")
    for mounting in MOUNTINGS:
        plain, shaped = (proof_job(room(mounting, *how), 0.98) for how in ((None, NO_IMAGE), ()))
        jobs = {
            "No antennas": plain,
            "Antennas, at the same levels": shaped | {"levels": plain["levels"]},
            "Antennas, at their own": shaped,
        }
        # The first jobs only load the code.
        found = on_board(BOARD, [plain, plain | {"config": shaped["config"]}, *jobs.values()])[2:]
        for name, each in zip(jobs, found, strict=True):
            assert each["is_safe"]
            ratio = each["bytecodes"] / found[0]["bytecodes"]
            figures = f"{each['bytecodes']:,}", f"{ratio:.1f}", f"{each['heap'] / 1024:.0f} kB"
            print("", mounting, name, *figures, sep=" | ")


def small_site(number: int) -> Site:
    """Two chargers, or now and then three, with a random mix of aims and features."""
    chance = random.Random(f"antennas {number}")
    models = {
        name: {
            "eirp": "3 W",
            "frequency": "915 MHz",
            "range": 5 if number % 5 == 3 else 20,
            "lease_s": chance.choice([None, 4]),
            "levels": chance.choice([None, None, None, 2]),
            "antenna": {
                "horizontal": chance.choice([60, 96, 360]),
                "vertical": chance.choice([40, 62, 120]),
                "side_lobes": chance.choice(["-10 dB", "-15 dB"]),
            },
        }
        for name in "ab"
    }
    if chance.random() < 0.3:
        del models["b"]["antenna"]

    def place() -> dict[str, float]:
        return {"x": round(chance.uniform(0, 3), 2), "y": round(chance.uniform(0, 3), 2)}

    chargers = [
        place()
        | {"id": f"c{n}", "model": "ab"[n % 2], "z": chance.choice([2.6, 3])}
        | {"heading_deg": chance.randrange(360), "tilt_deg": chance.choice([20, 45, 90])}
        for n in range(2 + (number % 10 == 9))
    ]
    limit = {"threshold": f"{chance.uniform(0.15, 0.35):.2f} W/m2", "heights": [0, 2]}
    return Site.model_validate(
        {
            "limit": limit | {"floor_reflection": chance.choice([None, 0.6])},
            "models": models,
            "chargers": chargers,
            "devices": [place() | {"id": f"d{n}", "z": 1} for n in range(6)],
        }
    )


def campaign(runs: str, first_seed: str) -> None:
    verdicts: Counter[str] = Counter()
    for seed in range(int(first_seed), int(first_seed) + int(runs)):
        trial = run_trial(small_site(seed // RUNS_PER_SITE), seed)
        verdicts[trial.verdict.value] += 1
        print(f"Seed {seed}: {trial.verdict}, {trial.share:.2%}", flush=True)
    print(dict(verdicts))
    sys.exit(verdicts[Verdict.PASSED] != int(runs))


if __name__ == "__main__":
    {"rooms": rooms, "proofs": proofs, "campaign": campaign}[sys.argv[1]](*sys.argv[2:])
