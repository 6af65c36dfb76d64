"""A long campaign over many varied sites. Its arguments are RUNS and the first SEED."""

import math
import random
import sys
from collections import Counter
from pathlib import Path

from safewatt_model.inputs.files import make_folder
from safewatt_model.site import Site
from safewatt_model.site.file import save_site
from safewatt_sim.campaign.runner import on_all_cores
from safewatt_sim.campaign.trial import Trial, Verdict, run_trial

RUNS_PER_SITE = 10


def scattered_site(number: int, is_large: bool) -> Site:
    """Crowded chargers of two models, each with a random mix of features."""
    chance = random.Random(f"site {number}")
    count = chance.randint(7, 25) if is_large else chance.randint(3, 6)
    side_m = (4 if is_large else 2.2) * math.sqrt(count)
    is_stepped, is_leased = chance.random() < 0.4, chance.random() < 0.5

    def model() -> dict[str, object]:
        return {
            "alpha": chance.uniform(20, 60),
            "beta": chance.uniform(0.8, 2),
            "range": chance.uniform(2.5, 6),
            "beam_deg": chance.choice([360, 360, 60, 120, 250]),
            "jitter_alpha": chance.choice([0, 0, 8]),
            "levels": chance.choice([2, 2, 4, [0.3, 1], None]) if is_stepped else None,
            "lease_s": chance.choice([2, 4, 4, None]) if is_leased else None,
        }

    def place() -> dict[str, float]:
        return {"x": round(chance.uniform(0, side_m), 2), "y": round(chance.uniform(0, side_m), 2)}

    return Site.model_validate(
        {
            "name": f"scattered-{number}",
            "limit": {
                "threshold": chance.uniform(18, 36),
                "confidence": 0.9,
                "background": chance.choice([0, 3]),
                "heights": [0, 1.5],
            },
            "models": {"one": model(), "two": model()},
            "chargers": [
                place()
                | {
                    "id": f"c{n}",
                    "z": chance.uniform(1.5, 2.2),
                    "model": chance.choice(["one", "two"]),
                }
                | {"heading_deg": chance.uniform(0, 360)}
                for n in range(count)
            ],
            "zones": [place() | {"id": "z", "radius": 0.5, "threshold": 12}] * (number % 5 == 0),
            "devices": [place() | {"id": f"d{n}", "z": 1} for n in range(3 * count)],
        }
    )


def hall(number: int) -> Site:
    """Four to nine ceiling chargers in real units, whose tail takes a real share of the limit."""
    chance = random.Random(f"hall {number}")
    count, pitch_m = chance.randint(4, 9), chance.uniform(2.5, 4)
    places = [(pitch_m * (n % 3) + chance.random(), pitch_m * (n // 3)) for n in range(count)]
    model = {"eirp": "3 W", "frequency": "915 MHz", "range": round(1.5 * pitch_m, 1)}
    return Site.model_validate(
        {
            "name": f"hall-{number}",
            "limit": {"standard": "gb-8702-public", "heights": [0, 2], "reflections": 2.56},
            "models": {"default": model | {"lease_s": chance.choice([None, 4])}},
            "chargers": [
                {"id": f"c{n}", "x": x, "y": y, "z": 3} for n, (x, y) in enumerate(places)
            ],
            "devices": [
                {
                    "id": f"d{n}",
                    "x": x + chance.uniform(-1, 1),
                    "y": y + chance.uniform(-1, 1),
                    "z": 1,
                }
                for n, (x, y) in enumerate(2 * places)
            ],
        }
    )


def site_of(seed: int) -> Site:
    """One site in five is in real units, and one in twenty has 7 to 25 chargers."""
    number = seed // RUNS_PER_SITE
    return hall(number) if number % 5 == 3 else scattered_site(number, is_large=number % 20 == 7)


def trial_of(seed: int) -> Trial:
    return run_trial(site_of(seed), seed)


def main(runs: int = 10_000, first_seed: int = 0) -> None:
    verdicts: Counter[str] = Counter()
    shares = []
    with on_all_cores() as spread:
        for trial in spread(trial_of, range(first_seed, first_seed + runs)):
            verdicts[trial.verdict.value] += 1
            shares.append(trial.share)
            if trial.verdict != Verdict.PASSED:
                site = site_of(trial.seed)
                path = make_folder(Path("failures")) / f"{site.name}.toml"
                save_site(site, path)
                print(f"{trial.verdict}: safewatt campaign {path} --runs 1 --seed {trial.seed}")
            if len(shares) % 500 == 0:
                print(dict(verdicts), flush=True)
    print(f"{runs:,} runs: {dict(verdicts)}")
    print(f"Share of the optimum: least {min(shares):.2%}, mean {sum(shares) / runs:.2%}")
    print(f"Under 97%, whether they passed or not: {sum(share < 0.97 for share in shares)}")
    sys.exit(verdicts["passed"] != runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
