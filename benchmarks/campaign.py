"""A long campaign over many small, varied sites. Its arguments are RUNS and the first SEED."""

import math
import random
import sys
from collections import Counter
from pathlib import Path

from safewatt_model.files import make_folder
from safewatt_model.site import Site
from safewatt_model.site_file import save_site
from safewatt_sim.campaign.runner import on_all_cores
from safewatt_sim.campaign.trial import Trial, Verdict, run_trial

RUNS_PER_SITE = 10


def small_site(number: int) -> Site:
    """Three to six crowded chargers of two models, each with a random mix of features."""
    chance = random.Random(f"site {number}")
    count = chance.randint(3, 6)
    side_m = 2.2 * math.sqrt(count)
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
            "name": f"small-{number}",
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


def trial_of(seed: int) -> Trial:
    return run_trial(small_site(seed // RUNS_PER_SITE), seed)


def main(runs: int = 10_000, first_seed: int = 0) -> None:
    verdicts: Counter[str] = Counter()
    shares = []
    with on_all_cores() as spread:
        for trial in spread(trial_of, range(first_seed, first_seed + runs)):
            verdicts[trial.verdict.value] += 1
            shares.append(trial.share)
            if trial.verdict != Verdict.PASSED:
                site = small_site(trial.seed // RUNS_PER_SITE)
                path = make_folder(Path("failures")) / f"{site.name}.toml"
                save_site(site, path)
                print(f"{trial.verdict}: safewatt campaign {path} --runs 1 --seed {trial.seed}")
            if len(shares) % 500 == 0:
                print(dict(verdicts), flush=True)
    print(f"{runs:,} runs: {dict(verdicts)}")
    print(f"Share of the optimum: least {min(shares):.2%}, mean {sum(shares) / runs:.2%}")
    print(f"Under 97%, where no head could improve: {sum(share < 0.97 for share in shares)}")
    sys.exit(verdicts["passed"] != runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
