"""Whatever a strategy proposes, and whatever the network does, the referee sees no breach."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import safewatt
from safewatt_agent.guard.rules import Guard
from safewatt_model.field import Field
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.rogues import Erratic, Greedy
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario
from support import EXAMPLES, events_in, make_site, naive_exposure, varied_site

CROWD = make_site([(0, 0), (1, 0), (0, 1), (1, 1)])


def run_erratic(site, seed, **network):
    return simulate(Setup(Field(site), Scenario(until_s=20, network=network), seed, Erratic))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    loss=st.sampled_from([0, 0.1, 0.5]),
    duplicate=st.sampled_from([0, 0.5]),
    latency_ms=st.sampled_from([(0, 0), (5, 50), (0, 1500)]),
)
def test_no_strategy_and_no_network_can_cause_a_breach(seed, **network):
    site = CROWD if seed % 2 else varied_site(seed, chargers=5)
    run = run_erratic(site, seed, **network)
    assert run.safe
    assert run.worst_peak <= site.limit.threshold


def test_a_strategy_that_always_asks_for_full_power_causes_no_breach():
    run = simulate(Setup(Field(CROWD), Scenario(until_s=60), 1, Greedy))
    assert (run.safe, sorted(run.power.values())) == (True, [0, 0, 0, 1])


def test_that_check_can_fail(monkeypatch):
    assert all(run_erratic(CROWD, seed).worst_peak > 1 for seed in range(3))
    monkeypatch.setattr(Guard, "answer", lambda guard: guard.level)
    assert not all(run_erratic(CROWD, seed).safe for seed in range(10))


@pytest.mark.parametrize("loss", [0.3, 1])
def test_the_default_strategy_under_loss(loss, tmp_path):
    site = safewatt.load_site(EXAMPLES / "office" / "site.toml")
    scenario = Scenario(network={"loss": loss, "duplicate": 0.2, "latency_ms": (5, 400)})
    run = safewatt.simulate(site, scenario=scenario, trace=tmp_path / "trace")
    assert (run.safe, run.settled) == (True, True)
    assert loss == 1 or run.utility >= 0.99 * safewatt.plan(site).upper_bound
    power = dict.fromkeys(run.power, 0)
    for event in events_in(tmp_path / "trace"):
        power[event["charger"]] = event["power"]
        assert all(naive_exposure(site, power, c.x, c.y) <= run.worst_peak for c in site.chargers)
    assert power == run.power
