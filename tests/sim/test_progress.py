"""Each long stage of `schedule`, `place`, `compare` and `reproduce` tells how far it is."""

import pytest

from safewatt.comparison import compare
from safewatt.scheduling import schedule_by
from safewatt_model.field import Field
from safewatt_papers.common.sweeps import Experiment
from safewatt_papers.placement.allocation import allocate
from safewatt_papers.placement.problem import load_problem
from safewatt_planner.placement.under_limit import place
from support import EXAMPLES, make_site
from task_sites import with_tasks

PLACES = [(0, 0), (3, 0)]


def told(work):
    lines = []
    work(lines.append)
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("method", "levels", "stages"),
    [
        ("optimal", None, ["search 2. Round 1 of 2"]),
        ("optimal", 2, ["Taking turns: charger 2 of 2", "pass 1, slot 2 of 2"]),
        ("rock", None, ["subareas: charger 2 of 2", "implied", "group 1 of 1", "the least time"]),
    ],
)
def test_schedule(method, levels, stages):
    field = Field(with_tasks(make_site(PLACES, levels=levels), [(10, 30), (5, 6)]))
    text = told(lambda progress: schedule_by(method, field, progress=progress))
    assert [stage for stage in (*stages, "Proving: round 1") if stage not in text] == []


def test_place_under_the_limit():
    site = make_site(PLACES)
    text = told(lambda progress: place(site, 2, is_among_listed=True, progress=progress))
    for stage in ("the first layout", "The new layout", "The site's own layout"):
        assert f"{stage}. Planning: round 1" in text


def test_place_under_a_budget():
    problem = load_problem(EXAMPLES / "placement" / "worked-example.toml")
    problem = problem.model_copy(update={"candidates": ()})
    text = told(lambda progress: allocate(problem, progress=progress))
    assert "a grid of 2 x 2" in text
    assert "method 4 of 4" in text


def test_compare():
    text = told(lambda progress: compare(Field(make_site(PLACES)), 0.9, progress=progress))
    for stage in ("scp. SCP", "scp. Planning", "rose. Finding subareas", "rose agents. 0.5 s"):
        assert f"Comparing: {stage}" in text


def test_reproduce():
    text = told(
        lambda progress: Experiment(2, 0, progress).sweep("x", "1", "X", (1, 2, 3), lambda *_: {})
    )
    assert "Sweep of x: run 2 of 2, point 3 of 3" in text
