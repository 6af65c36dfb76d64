"""Guard-only chargers, whose strategies run in the service."""

import pytest

from safewatt_agent.strategies.hosted import HostedStrategy
from safewatt_broker.hosting import host
from safewatt_model.field import Field
from safewatt_model.site.generate import grid_site
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario

SITE = grid_site(6, side_m=5)


def run(*events, until_s=60, **network):
    scenario = Scenario(events=events, until_s=until_s, network=network)
    done = simulate(Setup(Field(SITE), scenario, strategy=HostedStrategy))
    assert (done.breach, done.untrue) == (None, [])
    return done


def share(done):
    return done.utility / plan_optimal(Field(done.site)).upper_bound


def test_they_reach_the_optimum_through_lost_and_repeated_messages():
    assert share(run(until_s=120, loss=0.15, duplicate=0.1)) > 0.99


@pytest.mark.parametrize(
    "events",
    [
        [{"do": "power_cut", "chargers": ["c2"]}, {"do": "restart", "chargers": ["c2"]}],
        [{"do": "stop"}, {"do": "resume"}],
        [{"do": "broker_down"}, {"do": "broker_up"}],
        [{"do": "set_limit", "threshold": 12}, {"do": "retire", "chargers": ["c1"]}],
    ],
    ids=lambda events: events[0]["do"],
)
def test_they_recover(events):
    first, second = events
    assert share(run(first | {"at_s": 3}, second | {"at_s": 30}, until_s=90)) > 0.99


def test_a_host_that_asks_for_everything_is_refused(monkeypatch):
    class Greedy(host.HeadsStrategy):
        def tick(self):
            self.controls.request(10**6)
            self._wake_ms = self.controls.now_ms + 500

        due_ms = property(lambda self: self._wake_ms)

        def hear(self, sender, message):
            return False

    monkeypatch.setattr(host, "HeadsStrategy", Greedy)
    done = run(until_s=10)
    assert done.messages > 200
    assert min(done.power.values()) == 0


def test_a_strategy_that_fails_does_not_take_the_service_with_it(monkeypatch):
    failures, tick = [], host.HeadsStrategy.tick

    def failing_at_first(self):
        if len(failures) < 3:
            failures.append(self)
            raise ZeroDivisionError
        tick(self)

    monkeypatch.setattr(host.HeadsStrategy, "tick", failing_at_first)
    assert share(run()) > 0.99
    assert len(failures) == 3
