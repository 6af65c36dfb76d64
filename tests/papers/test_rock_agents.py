"""Distributed ROCK, as agents."""

import numpy as np
import pytest

import safewatt
from safewatt_model.field import Field
from safewatt_model.tasks import Tasks
from safewatt_papers.rock.algorithms import RockProblem
from support import make_site
from task_sites import with_tasks

# A row across three cells, with a lone charger that serves nobody. Both limits and deadlines bind.
ROW = with_tasks(
    make_site([(4, 1), (9, 1), (14, 1), (21, 1), (60, 1)], 1.2),
    [(150, 200), (60, 90), (200, 150), (40, 300)],
)


def run(site=ROW, **scenario):
    story = safewatt.Scenario.model_validate(scenario)
    return safewatt.simulate(site, strategy="rock", epsilon=0.6, scenario=story)


def test_agents_under_loss_deliver_what_the_sum_over_policies_does():
    field = Field(ROW)
    planned = RockProblem.of(field, 0.2).distributed(field.xy + field.origin, 5, 0.6)
    wanted = np.minimum(planned.received(Tasks.of(field)), Tasks.of(field).energy)
    agents = run(network={"loss": 0.1})
    assert (agents.safe, agents.settled, set(agents.power.values())) == (True, True, {0})
    assert [each.energy for each in agents.tasks.values()] == pytest.approx(wanted, rel=0.06)


def test_clocks_that_disagree_wildly_cost_no_safety():
    rates = {"a": 0.6, "b": 1.7, "c": 0.8}
    agents = run(
        events=[{"at_s": 0, "do": "drift", "chargers": [c], "rate": rates[c]} for c in rates]
    )
    assert (agents.safe, agents.settled, set(agents.power.values())) == (True, True, {0})
    assert agents.energy > 0


def test_the_rest_end_their_rounds_beside_a_crashed_charger():
    agents = run(until_s=400, events=[{"at_s": 20, "do": "crash", "chargers": ["b"]}])
    assert agents.safe
    assert [charger for charger, power in agents.power.items() if power] == ["b"]


def test_a_site_without_tasks_is_refused():
    with pytest.raises(safewatt.InputError, match="there are no tasks"):
        run(make_site([(0, 0)]))
