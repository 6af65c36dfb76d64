"""The way to the optimum: DISROPT's distributed dual subgradient beside `sim`, on one site."""

import argparse
import json
import os
import subprocess
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from environments import HERE, programs_of
from scipy.optimize import linprog

import safewatt
from safewatt_model.field import Field, Flags, Floats
from safewatt_planner.optimal.limits import Limits

# The step of round k is size / k ** decay.
STEPS = list(product((3, 5, 7, 10), (0.3, 0.45, 0.6)))
TOLERANCE = 2e-4
NEARLY_BINDING = 0.95
SHARED_MEMORY_ONLY = {"MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm"}


@dataclass(frozen=True)
class Course:
    """Round by round, the share of the optimum and the peak as a share of the limit."""

    shares: Floats
    peaks: Floats

    @property
    def is_done(self) -> Flags:
        return (self.shares >= 0.98) & (self.peaks <= 1.01)

    @property
    def rank(self) -> tuple[float, float]:
        miss = max(1 - self.shares[-1], self.peaks[-1] - 1)
        return round_for_good(self.is_done) or np.inf, miss


def round_for_good(holds: Flags) -> int | None:
    """Return the round from which something holds to the end."""
    return int(np.flatnonzero(~holds).max(initial=-1)) + 2 if holds[-1] else None


def is_connected(field: Field) -> bool:
    reached = [0]
    for charger in reached:
        reached += [each for each in field.neighbours[charger] if each not in reached]
    return len(reached) == len(field)


def binding_loads(field: Field) -> Floats:
    """Return each charger's load on the spots that bind, or nearly, at the optimum."""
    limits, loads = Limits(field, np.zeros(len(field))), np.zeros((0, len(field)))
    power = np.ones(len(field))
    while (cuts := limits.cuts(power, limits.survey(power, TOLERANCE / 2), 1 + TOLERANCE)).nnz:
        loads = np.vstack([loads, cuts.toarray()])
        power = linprog(-field.gains, loads, np.ones(len(loads)), bounds=(0, 1)).x
    return loads[loads @ power > NEARLY_BINDING]


def run_disropt(field: Field, loads: Floats, rounds: int) -> list[list[dict[str, Any]]]:
    """Return what each charger logged, for each of STEPS."""
    problem = {
        "neighbours": field.neighbours,
        "gains": (field.gains / field.gains.max()).tolist(),
        "loads": loads.tolist(),
        "schedules": [[size / k**decay for k in range(1, rounds + 1)] for size, decay in STEPS],
    }
    programs = programs_of("disropt")
    with TemporaryDirectory() as scratch:
        asked, answered = Path(scratch, "problem.json"), Path(scratch, "outcome.json")
        asked.write_text(json.dumps(problem))
        # Unlike MPICH's default launcher, gforker opens no port.
        launcher = [programs / "mpiexec.gforker", "-n", str(len(field))]
        charger = [programs / "python", "-m", "mpi4py", HERE / "charger_disropt.py"]
        environment = os.environ | SHARED_MEMORY_ONLY
        subprocess.run([*launcher, *charger, asked, answered], env=environment, check=True)
        return json.loads(answered.read_text())


def report_disropt(field: Field, upper_bound: float, loads: Floats, rounds: int) -> None:
    @cache
    def judge(power: tuple[float, ...]) -> tuple[float, float]:
        result = safewatt.check(field.site, dict(zip(field.ids, power, strict=True)))
        return result.utility / upper_bound, result.peak / result.threshold

    def course_of(run: list[dict[str, Any]], series: str) -> Course:
        powers = np.array([charger[series] for charger in run]).T.round(8).clip(0, 1)
        return Course(*np.array([judge(tuple(power)) for power in powers.tolist()]).T)

    runs = run_disropt(field, loads, rounds)
    per_round = sum(charger["messages"] for charger in runs[0]) // rounds
    print(f"DISROPT is given {len(loads)} spots, and sends {per_round} messages a round.\n")
    print(
        "| Levels | Step | Share at the end | Peak at the end | 90% from | 98% from "
        "| Peak under 101% from | Both from | Messages by then | Worst peak | Unsafe rounds |"
    )
    print("|---|---|" + "--:|" * 9)
    for series in ("averages", "iterates"):
        courses = {step: course_of(run, series) for step, run in zip(STEPS, runs, strict=True)}
        (size, decay), best = min(courses.items(), key=lambda pair: pair[1].rank)
        goals = (best.shares >= 0.9, best.shares >= 0.98, best.peaks <= 1.01, best.is_done)
        reached = [round_for_good(holds) for holds in goals]
        messages = f"{reached[-1] * per_round:,}" if reached[-1] else "-"
        print(
            f"| {series} | {size} / k^{decay} | {best.shares[-1]:.2%} | {best.peaks[-1]:.2%} "
            f"| {' | '.join(str(each or 'never') for each in reached)} | {messages} "
            f"| {best.peaks.max():.2%} | {(best.peaks > 1).sum()} of {rounds} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", help="a site file")
    parser.add_argument("--rounds", type=int, default=500)
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        field = Field(site := safewatt.load_site(options.site))
    except safewatt.InputError as error:
        parser.error(str(error))
    if field.has_jitter or any(field.steps) or field.demanding:
        parser.error("the site must be a linear programme: no jitter, steps, caps or least powers")
    if not is_connected(field):
        parser.error("DISROPT needs a connected graph, and this site's chargers fall into groups")
    if not len(loads := binding_loads(field)):
        parser.error("the limit binds nowhere on this site, so there is nothing to solve")

    upper_bound, run = safewatt.plan(site).upper_bound, safewatt.simulate(site)
    print(
        f"Safewatt's sim: {run.utility / upper_bound:.2%} of the optimum after "
        f"{run.counts['rounds']} heads' rounds and {run.messages:,} messages, "
        f"with a worst peak of {run.worst_peak / run.threshold:.2%} of the limit."
    )
    report_disropt(field, upper_bound, loads, options.rounds)


if __name__ == "__main__":
    main()
