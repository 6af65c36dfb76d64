"""Recovery from set stories of faults, on 25 dense chargers. Site files are run at 30% loss."""

import random
import sys

import safewatt
from safewatt import Run, Scenario, Site
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site


def dense(seed: int, lease_s: float | None = None) -> Site:
    site = random_site(25, devices=100, side_m=100, seed=seed)
    model = site.models["default"].model_copy(update={"lease_s": lease_s})
    return site.model_copy(update={"models": {"default": model}})


def bad_minute(site: Site, seed: int) -> Scenario:
    chance, ids, events = random.Random(seed), [each.id for each in site.chargers], []
    for at_s in range(1, 60, 2):
        do = chance.choice(["crash", "crash", "power_cut", "partition", "broker_down"])
        some = {"chargers": chance.sample(ids, 8 if do == "partition" else 2)}
        event = {"at_s": at_s, "do": do, "for_s": min(chance.uniform(1, 20), 60 - at_s)}
        events.append(event if do == "broker_down" else event | some)
    network = {"latency_ms": (5, 400), "loss": 0.1, "duplicate": 0.2}
    return Scenario(until_s=600, network=network, events=events)


def report(story: str, run: Run, of: float) -> None:
    print(
        f"{story}: {run.utility / of:.2%}, last change at {run.settled_s:.0f} s, safe: {run.safe}"
    )


def losing(site: Site, do: str, charger: str) -> Run:
    events = [{"at_s": 60, "do": do, "chargers": [charger]}]
    return safewatt.simulate(site, scenario=Scenario(until_s=200, events=events))


def main(paths: list[str]) -> None:
    for site in map(safewatt.load_site, paths):
        run = safewatt.simulate(site, scenario=Scenario(network={"loss": 0.3}))
        report(f"{site.name} at 30% loss", run, safewatt.plan(site).upper_bound)
    for seed in range(3):
        plain, leased = dense(seed), dense(seed, lease_s=10)
        for name, site in (("no leases", plain), ("leases", leased)):
            run = safewatt.simulate(site, seed=seed, scenario=bad_minute(site, seed))
            report(f"Site {seed}, a bad minute, {name}", run, safewatt.plan(site).upper_bound)
        settled, field = safewatt.simulate(plain), Field(plain)
        best = field.ids[(field.gains * field.as_array(settled.power)).argmax()]
        report(f"Site {seed}, one crash, of before", losing(plain, "crash", best), settled.utility)
        rest = tuple(each for each in leased.chargers if each.id != best)
        optimum = safewatt.plan(leased.model_copy(update={"chargers": rest})).upper_bound
        report(f"Site {seed}, a leased power cut", losing(leased, "power_cut", best), optimum)


if __name__ == "__main__":
    main(sys.argv[1:])
