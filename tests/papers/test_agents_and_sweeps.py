"""Agents deliver what the sweeps work out, whether or not neighbours link the chargers."""

import numpy as np
import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_model.tasks import Tasks
from safewatt_papers.common.subareas.partitions import SquarePolicies, rose_period, scape_period
from safewatt_papers.common.subareas.problem import SubareaProblem
from safewatt_papers.rock.algorithms import RockProblem
from support import make_site
from task_sites import with_random_tasks

EPSILON, RANGE_M = 0.9, 5
chance = np.random.default_rng(4)
# Each of the first two stands in every column and row of an m-grid, so SCAPE must turn some off.
PLACES = {
    "unlinked": [(10 * n + 5, 10 * (7 * n % 18) + 5) for n in range(18)],
    "sparse": [
        (10 * n + 5 + dx, 10 * n + 5) for n in range(18) for dx in (0, 4)[: 1 + (n % 3 < 1)]
    ],
    "dense": chance.uniform(0, 16, (9, 2)).round(1).tolist(),
}
SITES = {
    name: make_site(places, 1.3, [(x + 0.1 * n % 2, y) for n, (x, y) in enumerate(places)])
    for name, places in PLACES.items()
}


def run(site, strategy, **scenario):
    story = safewatt.Scenario.model_validate(scenario)
    agents = safewatt.simulate(site, strategy=strategy, epsilon=EPSILON, scenario=story)
    assert (agents.safe, agents.settled) == (True, True)
    return agents


def scapes_sweep(site):
    problem = SubareaProblem(Field(site), EPSILON / 2)
    return problem.field.utility(
        problem.best_policy(SquarePolicies(RANGE_M, scape_period(EPSILON)))
    )


@pytest.mark.parametrize("name", SITES)
def test_scape(name):
    agents = run(SITES[name], "scape")
    assert agents.utility == pytest.approx(scapes_sweep(SITES[name]), rel=0.003)
    assert 0 in agents.power.values() or name == "dense"


@pytest.mark.parametrize("name", SITES)
def test_rose(name):
    problem = SubareaProblem(Field(SITES[name]), EPSILON / 2)
    planned = problem.average_policy(SquarePolicies(RANGE_M, rose_period(EPSILON)))
    assert run(SITES[name], "rose").utility == pytest.approx(problem.field.utility(planned), 0.003)


@pytest.mark.parametrize("name", SITES)
def test_rock(name):
    site = with_random_tasks(SITES[name], 9, greed=0.25, last_s=400)
    field = Field(site)
    blend = RockProblem.of(field, EPSILON / 3).distributed(
        field.xy + field.origin, RANGE_M, EPSILON
    )
    planned = blend.timetable().energy(Tasks.of(field))
    assert run(site, "rock").energy == pytest.approx(planned, rel=0.025)  # they start late


def test_without_a_sink_each_linked_group_picks_its_own_policy():
    row = make_site([(9.5 * n, 3) for n in range(19)], 1.8)  # across a whole m-grid
    agents = run(row, "scape-sinkless")
    assert agents.utility == pytest.approx(scapes_sweep(row), rel=0.003)
    assert 0 in agents.power.values()
    assert set(run(SITES["unlinked"], "scape-sinkless").power.values()) == {1}


def test_the_sink_finds_a_charger_that_joins_with_no_neighbour():
    site = make_site([(0, 0)], devices=[(0, 0), (100, 0)])
    join = {"at_s": 5, "do": "join", "charger": {"id": "far", "x": 100, "y": 0}}
    assert run(site, "scape", events=[join]).power == {"a": 1, "far": 1}
