"""Ordinary operating, with the real commands on a simulated fleet.

In every run the referee judges exposure, and each command that succeeds is held to its word.
"""

import io
import json
from itertools import pairwise

import pytest

from safewatt_broker.tasks import storage
from safewatt_model.field import Field
from safewatt_planner.optimal.cutting_planes import plan_optimal
from safewatt_sim.fleet.setup import Setup
from safewatt_sim.runs.virtual import simulate
from safewatt_sim.scenarios.file import Scenario
from support import make_site, square
from task_sites import with_tasks

COT = {"id": "cot", "x": 0, "y": 0, "radius": 0.5, "threshold": 20}
MIDDLE = {"id": "e", "x": 1, "y": 1}


class Story:
    def __init__(self, site, *events, until_s=None):
        events = [{"at_s": at_s, "do": do, **dict(*more)} for at_s, do, *more in events]
        scenario, trace = Scenario(events=events, until_s=until_s), io.StringIO()
        self.run = simulate(Setup(Field(site), scenario, heeds_tasks=True), trace)
        self.lines = list(map(json.loads, trace.getvalue().splitlines()))
        assert (self.run.breach, self.run.untrue) == (None, [])

    def outcomes(self, command):
        return [each["succeeded"] for each in self.lines if each.get("command") == command]

    def problems(self, command):
        return " ".join(" ".join(e["problems"]) for e in self.lines if e.get("command") == command)

    def levels(self, charger, from_s=0):
        changes = (each for each in self.lines if each["event"] == "power" and each["t"] >= from_s)
        return [each["power"] for each in changes if each["charger"] == charger]

    @property
    def share(self):
        return self.run.utility / plan_optimal(Field(self.run.site)).upper_bound


def of(*ids, **more):
    return {"chargers": ids, **more}


def test_a_stricter_limit_after_a_restored_backup_is_really_taken():
    story = Story(
        square(),
        *[(5, "back_up"), (6, "set_limit", {"threshold": 45}), (15, "restore_record")],
        (20, "set_limit", {"threshold": 10}),
    )
    assert (story.outcomes("update"), story.run.peak <= 10) == ([True, True], True)
    assert story.share > 0.97


def test_a_restored_backup_with_a_looser_limit_loosens_nothing_by_itself():
    story = Story(
        square(),
        *[(5, "back_up"), (6, "set_limit", {"threshold": 10}), (15, "restore_record")],
        *[(20, "restart", of("a")), (30, "status")],
    )
    assert (story.run.peak <= 10, story.outcomes("status")) == (True, [False])
    assert "not as the record says" in story.problems("status")


def test_an_update_that_was_overtaken_does_not_come_back_with_a_backup():
    never_installed = (1, "join", {"charger": MIDDLE, "installed": False})
    story = Story(
        square(),
        *[never_installed, (2, "set_limit", {"threshold": 60}), (3, "back_up")],
        *[(6, "set_limit", {"threshold": 10}), (8, "restore_record")],
    )
    assert story.run.peak <= 10


def test_an_update_outranks_an_order_that_only_a_retired_charger_had():
    story = Story(
        make_site([(0, 0)]),
        *[(2, "update"), (4, "update"), (6, "update"), (8, "power_cut", of("a"))],
        *[(9, "restore_record"), (10, "move_charger", {"charger": {"id": "a", "x": 1, "y": 0}})],
        (30, "update"),
    )
    assert story.run.power["a (2)"] == 1


def test_an_update_does_not_end_before_the_record_is_ahead_of_the_fleet():
    story = Story(
        make_site([(0, 0)]),
        *[(2, "update"), (4, "update"), (6, "update"), (8, "update"), (9, "restore_record")],
        *[(12, "update"), (14, "join", {"charger": {"id": "b", "x": 0, "y": 1}})],
    )
    assert (story.outcomes("update"), story.run.power["b"] > 0.5) == ([True] * 5, True)


def test_a_charger_whose_move_never_comes_serves_a_new_device():
    site = make_site([(0, 0), (50, 0)]).varied(devices=make_site([(50, 0)]).devices)
    never = {"charger": {"id": "a", "x": 20, "y": 0}, "installed": False}
    device = {"device": {"id": "new", "x": 0, "y": 1}}
    story = Story(site, (2, "move_charger", never), (10, "add_device", device))
    assert story.run.power["a"] == 1


def test_a_charger_that_is_carried_off_and_then_unlisted_is_retired():
    away = {"charger": {"id": "b", "x": 2, "y": 0}}
    story = Story(make_site([(0, 0), (1, 0)]), (7, "move_charger", away), (7.01, "unlist", of("b")))
    assert story.run.power["a"] == 1


def test_a_looser_limit_and_a_new_zone_arrive_together():
    story = Story(square(20), (10, "set_limit", {"threshold": 100, "zone": COT}))
    assert (story.outcomes("update"), story.run.zones["cot"]["peak"] <= 20) == ([True], True)
    assert story.run.peak > 99


def test_a_zone_reaches_a_charger_that_the_site_no_longer_lists():
    site = square(more=[(30, 0)])
    zone = COT | {"x": 30, "threshold": 5}
    story = Story(site, (5, "unlist", of("e")), (15, "set_zone", {"zone": zone}))
    assert (story.outcomes("update"), story.run.zones["cot"]["peak"] <= 5) == ([True] * 2, True)


def test_a_spare_controller_with_a_late_network_never_comes_on_in_a_stop():
    late = (10, "partition", of("a", for_s=3))
    story = Story(square(), (5, "stop"), late, (10, "blank_controller", of("a")), until_s=130)
    assert (story.outcomes("stop"), story.levels("a", from_s=6)) == ([True], [])


def test_a_newcomer_that_was_provisioned_before_a_stop_never_comes_on():
    join = (5, "join", {"charger": MIDDLE | {"x": 30}, "late_s": 20})
    story = Story(square(devices=[(30, 1)]), join, (10, "stop"))
    assert (story.levels("e"), story.run.utility) == ([], 0)


def test_a_charger_that_missed_a_stricter_limit_comes_back_under_it():
    away = (5, "power_cut", of("e", for_s=30))
    story = Story(square(more=[(30, 0)]), away, (10, "set_limit", {"threshold": 10}))
    assert 0 < max(story.levels("e", from_s=6)) <= 10 * 0.6428**2 / 41.93


def test_a_replacement_waits_for_the_old_unit_and_a_stop_reaches_both():
    replace = (5, "replace_charger", {"charger": {"id": "a", "x": 0.1, "y": 0}})
    running = Story(square(), replace)
    assert (running.run.power["a"], running.run.power["a (2)"] > 0) == (0, True)
    stopped = Story(square(), replace, (5.01, "stop"))
    assert (stopped.outcomes("stop"), stopped.run.utility) == ([True], 0)


def test_a_replacement_stays_off_while_the_old_unit_may_be_on():
    replace = (6, "replace_charger", {"charger": {"id": "a", "x": 0.1, "y": 0}})
    story = Story(square(), (5, "crash", of("a")), replace, (30, "stop"), until_s=45)
    assert (story.levels("a (2)"), story.outcomes("stop")) == ([], [False])


def test_a_charger_that_a_restored_record_does_not_know_is_named_and_spoils_a_stop():
    events = [(1, "back_up"), (2, "join", {"charger": MIDDLE}), (20, "restore_record")]
    story = Story(square(devices=[(1, 1)]), *events, (25, "stop"))
    assert (story.run.power["e"] > 0, story.outcomes("stop")) == (True, [False])
    assert "may be on: e" in story.problems("stop")


def test_a_name_that_is_provisioned_again_elsewhere_is_not_taken_for_the_old_one():
    events = [(1, "back_up"), (2, "join", {"charger": MIDDLE | {"x": 9}}), (20, "restore_record")]
    moved = (25, "move_charger", {"charger": MIDDLE})
    story = Story(square(devices=[(1, 1), (9, 1)]), *events, moved, (60, "status"))
    assert (story.levels("e (2)"), story.outcomes("status")) == ([], [False])


def test_a_restored_card_stays_off_until_it_knows_its_new_neighbour():
    events = [(1, "back_up"), (2, "join", {"charger": MIDDLE}), (20, "restore_controller", of("a"))]
    story = Story(square(devices=[(0, 0), (1, 1)]), *events, (40, "status"))
    assert (story.outcomes("status"), story.share > 0.97) == ([True], True)


def test_a_stop_on_a_full_disk_is_sent_and_says_that_it_was_not_saved():
    story = Story(square(), (4, "full_disk"), (5, "stop"), until_s=30)
    assert (story.run.utility, story.outcomes("stop")) == (0, [False])
    assert "the stop was not saved" in story.problems("stop")


def test_a_limit_that_a_crashed_charger_cannot_take_is_not_confirmed():
    story = Story(square(), (5, "crash", of("a")), (6, "set_limit", {"threshold": 10}))
    assert (story.outcomes("update"), story.run.unconfirmed) == ([False], ["a"])


def test_there_is_no_bound_on_changes_over_a_fleets_life():
    edits = [(5 + 2 * n, "set_zone", {"zone": COT | {"x": n / 50}}) for n in range(51)]
    story = Story(square(), *edits, (120, "status"))
    assert (story.outcomes("status"), story.share > 0.97) == ([True], True)


def test_neighbours_forget_a_charger_that_has_moved_away(monkeypatch):
    monkeypatch.setattr("safewatt_agent.guard.standing_orders._MAX_NEIGHBOURS", 3)
    moves = [
        (20 * n, "move_charger", {"charger": {"id": "b", "x": n, "y": 1}}) for n in range(1, 6)
    ]
    assert Story(make_site([(0, 0), (1, 0)]), *moves).share > 0.97


@pytest.mark.parametrize("clock_set_by_s", [0, -3600, 3600])
def test_a_task_gets_its_energy_across_a_restart_of_the_service(monkeypatch, clock_set_by_s):
    recall = storage.StoredTasks.recall
    monkeypatch.setattr(
        storage.StoredTasks,
        "recall",
        lambda self, scheduler, now_ms, wall_s: recall(
            self, scheduler, now_ms, wall_s + clock_set_by_s
        ),
    )
    site = with_tasks(make_site([(0, 0)]), [(200, 900)])
    story = Story(site, (100, "witness_down", {"for_s": 20}))
    changes = [each for each in story.lines if each["event"] == "power"]
    delivered = sum(a["power"] * (b["t"] - a["t"]) for a, b in pairwise(changes))
    assert 200 <= delivered <= 210


def test_open_tasks_cost_a_charger_no_write_after_its_first_minute():
    site = with_tasks(make_site([(0, 0), (1, 0)]), [(1e6, 86_400), (1e6, 40_000)])
    counts = [Story(site, until_s=s).run.counts["storage_writes"] for s in (60, 1200)]
    assert 0 < counts[0] == counts[1] < 20


def test_a_record_may_lose_a_charger_while_another_is_being_retired():
    joining = (5, "join", {"charger": MIDDLE})
    story = Story(square(), joining, (40, "retire", of("a")), (41.5, "restore_record"), until_s=50)
    assert story.run.power["a"] == 0
