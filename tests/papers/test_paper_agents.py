"""Distributed SCAPE and ROSE, as agents."""

import pytest
from pydantic import ValidationError

import safewatt
from safewatt_agent.strategies.interface import Strategy
from safewatt_agent.timing import NEVER
from safewatt_model.field import Field
from safewatt_model.site.generate import random_site
from safewatt_papers.common.agents import exchange
from safewatt_papers.common.agents.documents import Table
from safewatt_papers.common.subareas import partitions
from safewatt_papers.common.subareas.problem import SubareaProblem
from safewatt_papers.strategies import strategy_named
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs import virtual
from support import make_site, reference, varied_site

CROWD = random_site(12, side_m=70)


def run(site, name, epsilon=None, wrap=lambda strategy: strategy, **scenario):
    strategy = wrap(strategy_named(name, epsilon, site))
    story = safewatt.Scenario.model_validate(scenario)
    return virtual.simulate(Setup(Field(site), story, strategy=strategy))


def aimed_at(site):
    """The field under the limit that agents aim at, which is a little under the site's."""
    threshold = site.limit.background + 0.998 * site.limit.headroom
    limit = site.limit.model_copy(update={"threshold": threshold})
    return Field(site.model_copy(update={"limit": limit}))


def test_scapes_agents_turn_off_the_cheapest_strip_and_reduce_as_a_planner_would():
    places = [(6.3 * n, 3 + n % 3) for n in range(26)]
    site = make_site(places, 1.0, [(x + x % 2, y) for x, y in places], range=4, beta=11)
    problem = SubareaProblem(aimed_at(site), 0.45)
    planned = problem.best_policy(partitions.SquarePolicies(4, partitions.scape_period(0.9)))
    agents = run(site, "scape", 0.9)
    assert (agents.safe, agents.settled) == (True, True)
    assert agents.utility == pytest.approx(planned @ problem.field.gains, rel=1e-4)
    assert agents.utility < 0.99 * problem.best() @ problem.field.gains
    dropped = sum(count for key, count in agents.counts.items() if key.startswith("constraints_"))
    assert agents.counts["constraints_found"] == problem.found_count
    assert 2 * problem.found_count - dropped == len(problem.constraints)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("rose", partitions.SquarePolicies), ("rose-hexagons", partitions.HexagonPolicies)],
)
def test_roses_agents_reach_the_average_of_all_policies(name, kind):
    places = [(5 * n, 3 * (n % 2)) for n in range(20)]
    devices = [(x + x % 3, y + 1) for x, y in places]
    site = make_site(places, 1.4, devices, {"confidence": 0.9}, jitter_alpha=20, jitter_beta=8)
    problem = SubareaProblem(aimed_at(site), 0.4)
    planned = problem.average_policy(kind(5, partitions.rose_period(0.8)))
    agents = run(site, name, 0.8)
    assert (agents.safe, agents.settled) == (True, True)
    assert agents.utility == pytest.approx(planned @ problem.field.gains, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_sites_that_mix_everything(seed):
    site = varied_site(seed, chargers=5, stepped=False)
    agents = run(site, "rose", 0.6)
    assert (agents.safe, agents.settled, agents.counts["held_back"]) == (True, True, 0)
    assert agents.utility >= 0.4 * safewatt.plan(site).upper_bound


@pytest.mark.parametrize("name", ["scape", "rose"])
def test_a_bad_network_changes_only_how_long_it_takes(name, monkeypatch):
    monkeypatch.setattr(exchange, "PART_LENGTH", 200)
    network = {"loss": 0.3, "duplicate": 0.2, "latency_ms": [5, 300]}
    troubled = run(CROWD, name, 0.5, network=network)
    assert (troubled.safe, troubled.settled) == (True, True)
    assert troubled.power == run(CROWD, name, 0.5).power


def absent(name, from_ms, until_ms):
    """Stop one charger's strategy for a while, and bring it back with no memory."""

    def wrap(kind):
        class Interrupted(Strategy):
            MESSAGES = kind.MESSAGES

            def __init__(self, controls):
                super().__init__(controls)
                self.inner = kind(controls)
                is_hit = controls.config.name == name
                self.changes = [(from_ms, Strategy), (until_ms, kind)] if is_hit else []

            @property
            def due_ms(self):
                return min([self.inner.due_ms, *(at_ms for at_ms, _ in self.changes)])

            @property
            def is_idle(self):
                return self.inner.is_idle

            def tick(self):
                if self.changes and self.changes[0][0] <= self.controls.now_ms:
                    self.controls.boot += 1
                    self.inner = self.changes.pop(0)[1](self.controls)
                self.inner.tick()

            def hear(self, sender, message):
                return self.inner.hear(sender, message)

        return Interrupted

    return wrap


@pytest.mark.parametrize(("name", "from_ms"), [("scape", 0), ("scape", 600), ("rose", 5000)])
def test_the_head_of_all_can_stop_and_come_back(name, from_ms):
    agents = run(CROWD, name, 0.5, absent("c1", from_ms, 40_000), until_s=80)
    assert (agents.safe, agents.settled) == (True, True)
    assert agents.power == run(CROWD, name, 0.5).power


def test_the_rest_go_on_without_a_head_that_never_starts():
    agents = run(CROWD, "scape", wrap=absent("c1", 0, NEVER), until_s=60)
    assert (agents.safe, agents.settled, agents.power["c1"]) == (True, True, 0)
    assert agents.utility > 0.8 * run(CROWD, "scape").utility


def test_a_charger_that_hears_nobody_takes_what_its_guard_allows():
    site = make_site([(0, 0), (1, 0)], 1.6)
    agents = run(
        site,
        "scape",
        until_s=120,
        events=[
            {"at_s": 0, "do": "mute", "chargers": [one], "to": [other]}
            for one, other in ("ab", "ba")
        ],
    )
    assert agents.safe
    assert agents.power == pytest.approx({"a": 0.7, "b": 0.7})


@pytest.mark.parametrize("packed", ["!", "AAAA", "eJxjYGjYDwABwwFA", "eJxjYGBgAAAABAAB"])
def test_a_table_that_is_not_one_is_refused(packed):
    with pytest.raises(ValidationError):
        Table(chargers=["a"], packed=packed)


@pytest.mark.parametrize(("site_name", "name"), [("dense-100", "scape"), ("rose-30", "rose")])
def test_the_reference_sites_stay_under_the_share_of_the_default_agents(site_name, name):
    site, known = reference(site_name)
    agents = run(site, name)
    assert (agents.safe, agents.settled) == (True, True)
    assert 0.85 * known["optimum_at_most"] <= agents.utility
    # tests/sim/test_quality.py holds the default agents to this share.
    assert agents.utility < 0.98 * known["optimum_at_most"]
