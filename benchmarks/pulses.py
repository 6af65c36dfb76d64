"""What pulses deliver and cost, and campaigns with them.

python benchmarks/pulses.py delivery
python benchmarks/pulses.py cost
python benchmarks/pulses.py kills
python benchmarks/pulses.py campaign FIRST_SEED RUNS [BROKEN_PULSER]
"""

import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import safewatt
from safewatt_agent import pulser
from safewatt_model.field import Field
from safewatt_model.site import Site
from safewatt_model.site.generate import hall_site
from safewatt_sim.campaign.trial import Verdict, run_trial
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
import pulsed_sites
from on_plugs import OnPlugs
from pulsed_sites import PLUG, SWITCH, emissions, pulsed, row, sampled, tutorial_shop

RUN_DOWN_S = 0.25


def on_plugs(site: Site) -> Site:
    chargers = tuple(each.model_copy(update={"driver": PLUG}) for each in site.chargers)
    return site.model_copy(update={"chargers": chargers})


def delivery() -> None:
    """Integrate the last 6 minutes of the trace, against the bound on any continuous setting."""
    for site in (tutorial_shop(), hall_site(25)):
        field, best = Field(site), safewatt.plan(site).upper_bound
        for label, varied in (
            ("exact timers, 10 s", pulsed(site)),
            ("plugs, 10 s", on_plugs(pulsed(site))),
            ("plugs, 30 s", on_plugs(pulsed(site, period_s=30))),
        ):
            run = simulate(Setup(Field(varied), explains=False))
            power = sampled(emissions(run), field.ids, run.duration_s, 0.005)[-72_000:]
            share = field.utility(power.mean(axis=0, dtype=float)) / best
            on_counts = np.sum(power, axis=1)
            if "plugs" in label:  # simulated RF lasts through the whole run-down, and real may not
                lost = np.diff(power, axis=0).clip(min=0).sum(axis=0) * RUN_DOWN_S / 360
                print(f"{site.name}, {label}: {share - field.utility(lost) / best:.1%} at least")
            print(
                f"{site.name}, {label}: {share:.1%} of continuous, safe: {run.safe}; "
                f"{on_counts.min():.0f} to {on_counts.max():.0f} on at once",
                flush=True,
            )


def cost() -> None:
    times_s = []
    for site in (hall_site(25), pulsed(hall_site(25))):
        started_s = time.process_time()
        run = simulate(Setup(Field(site), Scenario(until_s=3600)))
        times_s.append(time.process_time() - started_s)
        print(f"pulsed: {site.is_pulsed}, safe: {run.safe}, {times_s[-1]:.1f} s of CPU", flush=True)
    print(f"ratio {times_s[1] / times_s[0]:.2f}")


def kills() -> None:
    """SIGKILL each agent in turn, early in a pulse, and start it again."""
    site, count = row((None, None), {"averaging": 20}, period_s=3), 0
    with (
        tempfile.TemporaryDirectory() as folder,
        OnPlugs(Path(folder), site, shutil.which("micropython")) as fleet,
    ):
        fleet.start_broker()
        for charger in fleet.instruments:
            fleet.boot(charger)
        for turn, charger in enumerate([*fleet.instruments] * 4):
            fleet.wait_for_pulses(charger, 2 if turn else 8)
            count += fleet.kill(charger)
            fleet.wait_until(lambda: not fleet.power[charger])  # noqa: B023
            if turn < 6:
                fleet.boot(charger)
        breach, worst_mean = fleet.judge()
    print(f"{count} kills in mid-pulse; breach: {breach}; worst mean {worst_mean:.1%} of the limit")


def campaign(first_seed: str, runs: str, broken: str = "") -> None:
    """Short windows, in which one stolen pulse shows. One seed in 41 has 6 min and 10 s."""
    if broken:
        pulser.Pulser = getattr(pulsed_sites, broken)
    brief = {"averaging": 15}
    alone = [
        row((None,), brief, period_s=2),
        row((PLUG,), brief, period_s=3),
        row((SWITCH,), brief, period_s=2, cutoff_s=0.2),
    ]
    together = [
        row((PLUG, SWITCH), cutoff_s=0.3),
        row((PLUG, None), lease_s=3),
        row(models=[{}, {"period_s": None, "levels": None}, {"period_s": 2}]),
        pulsed(hall_site(2, side_m=3, limit={"peak_factor": 12, "averaging": 30}), 30, 4),
    ]
    sites = [*alone * 4, *together]
    slow = row((PLUG, None), {"averaging": "6 min"}, period_s=10)
    verdicts: Counter[str] = Counter()
    for seed in range(int(first_seed), int(first_seed) + int(runs)):
        trial = run_trial(sites[seed % len(sites)] if seed % 41 else slow, seed)
        verdicts[trial.verdict.value] += 1
        if trial.verdict != Verdict.PASSED and not broken:
            print(trial, flush=True)
    print(first_seed, broken, dict(verdicts), f"{time.process_time():.0f} s of CPU")
    sys.exit(verdicts["unsafe"] + verdicts["untrue"] > 0)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
