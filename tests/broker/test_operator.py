"""The operator's core alone, in the corners that a whole fleet seldom reaches."""

import pytest

from provisioned import site_file
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import (
    Audit,
    Halt,
    Order,
    Report,
    Session,
    Terms,
    inventory_of,
)
from safewatt_broker.control.operator import Operator
from safewatt_broker.control.terms import strictest
from safewatt_broker.fleet.record import DISMISSAL, LegacyFolder, Stage
from safewatt_broker.fleet.revision import found, revise
from safewatt_broker.fleet.roster import Roster
from safewatt_broker.fleet.task_goal import TaskGoal
from safewatt_broker.monitoring.messages import Beacon, Ping
from safewatt_broker.monitoring.watcher import Watcher
from safewatt_broker.mqtt.refusals import REFUSALS_TOPIC, refusal_of
from safewatt_model.site import Zone
from safewatt_planner.scheduling.rolling import RollingScheduler
from support import make_site
from task_sites import with_tasks

PAIR = make_site([(0, 0), (1, 0)])
COT = Zone(id="cot", x=0, y=0, radius=0.5, threshold=0.5)
NO_HALT = Halt(0, False)


def record_of(site=PAIR):
    return found(site_file(site), "f", "host", 1, uses_tls=False).record


class Driven:
    """An operator whose pings come straight back."""

    def __init__(self, record, **options):
        self.operator, self.now_ms = Operator(record, "own", RollingScheduler, **options), 0

    def hear(self, topic, message):
        self.operator.receive(self.now_ms, f"safewatt/f/{topic}", wire.encode(message))

    def report(self, name, state="admission", halt=NO_HALT, boot=1, count=1, is_legacy=False):
        roster = self.operator.roster
        facts = (roster.digest_of(name), roster.record.order_number, "", True, False, True, 0, 0)
        session = None if is_legacy else Session("9", boot, count, 0, *facts)
        self.hear(f"charger/{name}/report", Report(0, state, [], 0, halt, "", session))

    def sent(self, for_ms=250, is_echoed=True):
        """Let time pass, and return what each charger was sent."""
        sent = {}
        for _ in range(for_ms // 250):
            self.now_ms += 250
            self.operator.tick(self.now_ms)
            outbox, self.operator.outbox = self.operator.outbox, []
            for topic, message in outbox:
                if isinstance(message, Ping) and is_echoed:
                    self.hear("operator/to/service.ping", message)
                sent.setdefault(topic.rpartition("/")[2], []).append(message)
        return sent

    def is_admitted(self, name):
        return any(isinstance(m, Terms) and m.is_admitted for m in self.sent().get(name, []))

    @property
    def amended(self):
        return self.operator.amended(self.operator.roster.record)


def test_answers_that_are_of_no_use_draw_no_storm_of_audits():
    watcher = Watcher(roster := Roster(record_of()), "own")
    session = Session("9", 1, 1, 0, "stale", 0, "", True, True, True, 0, 0)
    report = Report(0, "running", [], 0, NO_HALT, "", session)
    newer = inventory_of(roster.config_of("a"), "newer", [])
    for now_ms, message in enumerate([report, *[newer] * 300]):
        watcher.receive(now_ms, "safewatt/f/charger/a/report", wire.encode(message))
    assert sum(isinstance(message, Audit) for _, message in watcher.outbox) == 2


def test_a_page_that_another_listener_asked_for_leaves_no_hole_in_an_inventory():
    watcher = Watcher(roster := Roster(record_of(make_site([(0, 0), (1, 0), (2, 0)]))), "own")
    session = Session("9", 1, 1, 0, "other", 0, "", True, True, True, 0, 0)
    last_page = inventory_of(roster.config_of("a"), "other", ["c"])
    last_page.skip = 1
    for message in (Report(0, "running", [], 0, NO_HALT, "", session), last_page):
        watcher.receive(0, "safewatt/f/charger/a/report", wire.encode(message))
    assert watcher.contacts["a"].audit == Audit(0)


def test_another_fleets_record_admits_nobody_and_is_never_written():
    driven = Driven(record := record_of())
    driven.operator.take_record(foreign := record_of())
    driven.report("a")
    assert (driven.is_admitted("a"), driven.operator.amended(foreign)) == (False, foreign)
    driven.operator.take_record(record)
    assert driven.is_admitted("a")


@pytest.mark.parametrize("is_restored_later", [False, True])
def test_a_stop_in_a_record_that_is_behind_stops_the_fleet_again(is_restored_later):
    stopped = (record := record_of()).with_halt(Halt(1, True))
    driven = Driven(record.with_halt(Halt(4, False)) if is_restored_later else stopped)
    driven.report("a", halt=Halt(4, False))
    driven.operator.take_record(stopped)
    assert Halt(5, True) in driven.sent()["a"]
    assert driven.amended.halt == Halt(5, True)


def test_a_restored_stop_changes_nothing_in_a_fleet_that_is_stopped():
    driven = Driven((record := record_of()).with_halt(Halt(3, True)))
    driven.operator.take_record(record.with_halt(Halt(1, True)))
    assert driven.amended.halt == Halt(3, True)


def test_a_stop_that_only_a_charger_has_heard_is_taken_up():
    driven = Driven(record_of())
    driven.report("a", halt=Halt(2, True))
    assert driven.sent()["b"] == [Halt(2, True)]


def test_a_farewell_counts_only_from_the_boot_that_was_last_admitted():
    def left():
        driven.hear("operator/to/service.ping", Ping("other", 0))
        return next(m.left for m in driven.sent()["service.ping"] if isinstance(m, Beacon))

    driven = Driven(record_of())
    driven.report("a", boot=2)
    assert driven.is_admitted("a")
    driven.report("a", "left", boot=1)
    assert left() == []
    driven.report("a", "left", boot=2, count=2)
    assert left() == ["a"]


def test_a_charger_that_a_later_record_dismissed_is_not_wanted_again():
    driven = Driven(record_of())
    driven.sent()
    driven.report("a", "stopped", DISMISSAL)
    assert driven.amended.by_id["a"].stage == Stage.LEAVING


def test_a_newcomer_that_is_already_running_is_counted_at_once():
    driven = Driven(revise(record_of(make_site([(0, 0)])), site_file(PAIR)).record)
    driven.report("b", "running")
    driven.sent()
    assert driven.amended.by_id["b"].stage == Stage.SERVING


def test_a_name_under_which_a_login_is_refused_is_not_admitted():
    driven = Driven(record_of())
    driven.operator.receive(0, REFUSALS_TOPIC, refusal_of("a"))
    driven.report("a")
    assert not driven.is_admitted("a")


def test_behind_the_fleet_it_admits_only_those_with_the_latest_order():
    driven = Driven(record_of())
    driven.hear("charger/b/report", Report(0, "running", [], 7, NO_HALT))
    driven.report("a")
    assert not driven.is_admitted("a")


def test_a_service_that_meets_an_earlier_one_never_serves():
    driven = Driven(record_of(), wait_for_rival_ms=500)
    driven.hear("operator/to/service.ping", Ping("other", 0))
    driven.hear("operator/to/service.ping", Beacon("own", 9000, NO_HALT, True, [], [], [], "", 0))
    driven.report("a")
    sent = driven.sent(3000)
    assert (driven.operator.must_give_way, sent.keys()) == (True, {"service.ping"})
    assert not any(isinstance(each, Beacon) for each in sent["service.ping"])


def test_after_a_break_in_its_link_it_asks_everyone():
    driven = Driven(record_of())
    assert "to-all" not in driven.sent(6000, is_echoed=False)
    assert "to-all" in driven.sent(2000)


def test_a_member_that_has_left_the_record_is_sent_nothing_more():
    driven = Driven(grown := revise(record_of(make_site([(0, 0)])), site_file(PAIR)).record)
    assert "b" in driven.sent(1000)
    driven.operator.take_record(revise(grown, site_file(make_site([(0, 0)]))).record)
    driven.sent(1000)
    assert "b" not in driven.sent(6000)


def test_hearing_one_more_of_a_booting_fleet_costs_no_look_at_all_the_others(monkeypatch):
    driven, looked_at = Driven(record_of(make_site([(x, 0) for x in range(6)]))), []
    driven.report("a")
    driven.sent(4000)
    driven.operator.errands = {"a": driven.operator.errands["a"]}  # the rest have no repeat due
    monkeypatch.setattr(driven.operator, "_attend", lambda _, name, __: looked_at.append(name))
    driven.report("b")
    driven.sent()
    assert set(looked_at) - {"a"} == {"b"}


def legacy(record, driver="sim://"):
    return record.with_members({"a": {"legacy": LegacyFolder(driver=driver, zones={})}})


def test_an_old_agent_gets_a_new_zones_limit_over_its_whole_disc_until_it_is_upgraded():
    driven = Driven(revise(legacy(record_of()), site_file(PAIR.varied(zones=(COT,)))).record)
    driven.report("a", "running", is_legacy=True)
    (order,) = driven.sent()["a"]
    assert (type(order), order.headroom) == (Order, 0.5)
    driven.report("a")
    assert driven.amended.by_id["a"].legacy is None


def test_an_old_agent_whose_driver_has_changed_is_held_off():
    driven = Driven(legacy(record_of(), "gpio://?enable=4"))
    driven.report("a", "running", is_legacy=True)
    assert driven.sent()["a"] == [Halt(0, True)]


def test_an_old_agent_is_given_a_tasks_goal_under_a_new_number():
    driven = Driven(legacy(record_of(with_tasks(PAIR, [(50, 600)]))))
    driven.report("a", "running", is_legacy=True)
    goals = driven.operator.scheduler.goals = {"a": TaskGoal(level=1, gain=1, for_ms=1000)}
    assert (driven.amended.wishes, driven.amended.order_number) == (goals, 1)


def test_until_it_may_be_loosened_a_charger_keeps_a_zone_at_both_its_places():
    sites = (PAIR.varied(zones=(COT.model_copy(update={"x": x}),)) for x in (0, 1))
    held, wanted = (Roster(record_of(site)).config_of("a") for site in sites)
    assert sorted(zone.x_um for zone in strictest(held, wanted)[1].values()) == [0, 1_000_000]
    assert strictest(held, held) == (held.headroom, held.zones)


def test_an_inventory_that_comes_before_any_report_admits_nobody():
    driven = Driven(record_of())
    roster = driven.operator.roster
    driven.hear(
        "charger/a/report", inventory_of(roster.config_of("a"), roster.digest_of("a"), ["b"])
    )
    assert not driven.is_admitted("a")
