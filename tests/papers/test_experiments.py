"""Every experiment, on small seeded sites. The values are worked out, or else pinned."""

import numpy as np
import pytest

import safewatt
from safewatt_papers.common.claims import Bound, Reading, Sense, Verdict, weighed
from safewatt_papers.common.figures import ExposureMap
from safewatt_papers.common.sweeps import Experiment
from safewatt_papers.common.testbeds import steady_testbed
from safewatt_papers.drawing import svg_of
from safewatt_papers.placement import experiments as placement
from safewatt_papers.rock import experiments as rock
from safewatt_papers.rose import experiments as rose
from safewatt_papers.scape import experiments as scape
from safewatt_papers.scp import experiments as scp
from safewatt_papers.scp.baselines import plan_on_off


def run_agents(site, strategy, epsilon):
    run = safewatt.simulate(site, strategy=strategy, epsilon=epsilon)
    return run.energy if run.tasks else run.utility, run.safe


def ran(study, *size):
    experiment = Experiment(runs=1, seed=0, run_agents=run_agents)
    study(experiment, *size)
    assert experiment.unsafe_count == 0
    assert [each for each in experiment.checks if not each.agrees] == []
    return experiment


@pytest.mark.parametrize(
    ("study", "size", "claim", "value"),
    [
        (rock.energy_and_time, [25], "By threshold: time under the optimum's", 34.63),
        (rock.delay, [], "Delay: under the optimum's", 75),
        (rock.field_experiment, [0.5], "Testbed at 125", 66.87),
        (
            rose.utility,
            [8, ["devices"]],
            "By devices: distributed under",
            100 * (1 - (12 / 13) ** 2),
        ),
        (rose.utility, [4, ["threshold"]], "By threshold: central at 120", 100),
        # Nothing binds among four, so the loss is that of turning off, at an M of 40.
        (rose.utility, [4, ["epsilon"]], "By epsilon: the distr", 100 * (1 - (39 / 40) ** 2) / 0.1),
        (rose.delay, [400], "Delay: chargers at which", 200),
        (rose.layout, [4], "Wider spreads", 100 * 8 / 12),
        (rose.field_experiment, [0.8], "Testbed: central", 71.55),
        (scape.by_epsilon, [16], "By epsilon: SCAPE over Set-Cover", 3.049),
        (scape.by_chargers, [(10, 25)], "By chargers: SCAPE's loss", 8.877),
        (scape.by_threshold, [16], "At a threshold of 0.045: 1/4 cut", 1.294 / 4),
        (scape.reduction, [16], "Constraints after reduction", 10),
        (scape.delay, [], "Delay: SCAPE's slope", 2),
        (scape.layout, [6], "Layouts", 100),
        (scape.field_experiment, [], "Testbed: peak", 114.4),
        (scp.peak_search, [], "True peak", 122.7),
        (scp.knapsack, [(4, 6)], "Peak with all on", 132),
        (scp.field_experiment, [], "Testbed at 125: peak", 113.6),
        (placement.worked_example, [], "Worked example: quality", 0.0512 + 0.0128 + 0.02612),
        (placement.stationary, [], "TCA under the optimum, at most", 1.913),
        (placement.moving, [], "Moving devices: TCA under the optimum, at most", 2.748),
        (placement.reconfiguration, [], "Reconfiguration", 2.358),
        (placement.large, [], "Large problems", 100),
        (placement.grids, [], "Finer grids", 100 * 5 / 6),
    ],
    ids=lambda each: f"{each.__module__.split('.')[1]}.{each.__name__}" if callable(each) else "",
)
def test_an_experiment_gives_its_value(study, size, claim, value):
    found = next(each for each in ran(study, *size).claims if each.claim.startswith(claim))
    assert found.measured == pytest.approx(value, rel=0.01)


def test_rocks_agents_deliver_what_its_sweeps_work_out():
    (check,) = ran(rock.check_agents, 3).checks
    assert check.delivered == pytest.approx(check.planned, rel=0.005)
    assert check.planned > 0


def test_scps_grid_gives_the_published_figures_with_all_on():
    field = scp._field("0 0", scp._DEFAULTS | {"threshold": 241, "devices": 5000})
    utility = Experiment(1, 0).utilities(field, {"All": scp.Activations(field).best(field)})["All"]
    assert utility / 50 == pytest.approx(18.4, rel=0.005)


def test_enumerating_finds_the_planners_optimum():
    field = scp._field("1", scp._DEFAULTS | scp._AT_RANDOM | {"chargers": 8, "threshold": 110})
    for share in (1, 0.8):
        best = scp.Activations(field).best(field, share)
        assert 0 < best.sum() < 8
        assert field.utility(best) == pytest.approx(plan_on_off(field, share).utility)


def test_the_placement_examples_keep_to_their_budgets_and_are_drawn():
    figures = {each.paper_figure: each for each in ran(placement.pictures).figures}
    assert list(figures) == ["5", "7", "11", "14"]
    # A budget of 100 buys one charger that reaches 50 m, or two that reach 27 m.
    for panel in figures["5"].panels:
        assert panel.ranges_m[panel.ranges_m > 0].round().tolist() in ([50], [27], [27, 27])
    assert svg_of(figures["11"]).count("<path") > 100


def test_an_exposure_map_shows_the_peak():
    alone = ExposureMap("map", "1", steady_testbed(125), np.eye(8)[0], 122)
    assert f"Highest drawn {41.93 / 0.6428**2:.4g}, published 122" in svg_of(alone)


@pytest.mark.parametrize(
    ("ours", "more", "verdict", "measured"),
    [
        (10.9, {"reading": Reading("r", 10)}, Verdict.REPRODUCED, 10.9),
        (11.1, {}, Verdict.OPEN, 11.1),
        (2, {"sense": Sense.AT_MOST}, Verdict.REPRODUCED, 2),
        (9.9, {"sense": Sense.AT_LEAST}, Verdict.OPEN, 9.9),
        (2, {"reading": Reading("r", 9.5)}, Verdict.UNDER_A_READING, 9.5),
        (2, {"reading": Reading("r", 5)}, Verdict.OPEN, 5),
        (2, {"bound": Bound("b", most=9)}, Verdict.CANNOT_HOLD, 2),
        (2, {"bound": Bound("b", most=10)}, Verdict.OPEN, 2),
        (20, {"bound": Bound("b", least=11)}, Verdict.CANNOT_HOLD, 20),
    ],
)
def test_a_verdict_follows_from_the_figures(ours, more, verdict, measured):
    claim = weighed("Ten", 10, ours, **more)
    assert (claim.verdict, claim.measured) == (verdict, measured)
