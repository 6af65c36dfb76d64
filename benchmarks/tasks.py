"""The figures in docs/guides/schedule-tasks.md. Run it from the repository."""

import resource
import sys
import time

sys.path.insert(0, "tests/helpers")

import safewatt
from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_papers.rock.experiments import papers_field
from task_sites import naive_energy, sampled_bound, with_random_tasks


def crowd(seed, last_s):
    return with_random_tasks(random_site(25, 50, side_m=100, seed=seed), 50, 0.5, seed, last_s)


def central():
    for method in ("optimal", "rock"):
        started_s = time.process_time()
        found = schedule_by(method, papers_field("0 0"))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"ROCK's set-up, {method}: {found.energy / found.upper_bound:.3%} of the bound, "
            f"safe {found.safe}, {time.process_time() - started_s:.1f} s, {megabytes:.0f} MB"
        )
    site = with_random_tasks(random_site(25, 12, side_m=100), 12, 0.8)
    found = schedule_by("optimal", Field(site))
    energy = sum(naive_energy(site, found.as_json()["rounds"]).values())
    print(f"25 chargers, 12 tasks: {energy / sampled_bound(site, 1.0):.2%} of the grid's bound")


def live(seed, last_s):
    site = crowd(seed, last_s)
    boots = [
        {"at_s": 0, "do": "power_cut", "chargers": [charger.id], "for_s": 5 * n / 24}
        for n, charger in enumerate(site.chargers)
    ]
    scenario = safewatt.Scenario.model_validate({"network": {"loss": 0.1}, "events": boots})
    run = safewatt.simulate(site, seed=seed, scenario=scenario)
    planned = schedule_by("optimal", Field(site))
    met = [sum(task.in_time for task in each.tasks.values()) for each in (run, planned)]
    print(
        f"seed {seed}, deadlines to {last_s} s: {run.energy / planned.energy:.1%} of the schedule, "
        f"{met[0]} of its {met[1]} tasks met, safe {run.safe}, off {not any(run.power.values())}"
    )


if __name__ == "__main__":
    central()
    for case in ((0, 600), (1, 600), (2, 600), (0, 120)):
        live(*case)
