"""The guard's rules, one story each. Chargers a and b stand so that 100% and 50% fit together."""

import pytest

from safewatt_agent.guard.rules import SWITCH_OFF, Guard
from safewatt_hardware.transmitter import FULL
from support import configs_of, make_site

BOOT = 7
HALF = FULL // 2


def new_guard(**model):
    guard = Guard(configs_of(make_site([(0, 0), (1, 0)], **model))["a"], BOOT)
    guard.bar(False)
    return guard


def obey(guard):
    command = guard.next_command()
    guard.command_confirmed()
    return command


def ask(guard, level, answer=None):
    guard.request(level)
    if answer is not None:
        guard.hear("b", BOOT, guard.intent.number, answer)
    guard.decide(10**6)


@pytest.fixture
def guard():
    guard = new_guard()
    obey(guard)
    return guard


def test_rule_1_a_lowering_is_reported_only_once_confirmed(guard):
    ask(guard, FULL, answer=0)
    obey(guard)
    guard.request(HALF)
    assert (guard.next_command(), guard.answer()) == (HALF, FULL)
    guard.command_confirmed()
    assert guard.answer() == HALF


def test_rule_1_the_hardware_gets_one_command_at_a_time(guard):
    ask(guard, FULL, answer=0)
    assert guard.next_command() == FULL
    guard.request(0)
    assert (guard.next_command(), guard.answer()) == (None, FULL)
    guard.command_confirmed()
    assert (guard.answer(), obey(guard), guard.answer()) == (FULL, 0, 0)


def test_rule_2_going_back_up_during_a_lowering_is_a_raise(guard):
    ask(guard, FULL, answer=0)
    obey(guard)
    guard.request(0)
    guard.request(HALF)
    assert (guard.intent.level, guard.next_command()) == (HALF, 0)


def test_rule_3_the_answer_covers_the_intent(guard):
    guard.request(HALF)
    assert (guard.answer(), guard.next_command()) == (HALF, None)


def test_rule_4_a_silent_neighbour_counts_at_full_whatever_it_said_before(guard):
    ask(guard, HALF // 2, answer=0)
    ask(guard, FULL)
    assert guard.level == HALF // 2
    ask(guard, HALF)
    assert guard.level == HALF


def test_rule_4_answers_to_other_questions_are_ignored(guard):
    guard.request(FULL)
    old_number = guard.intent.number
    guard.request(FULL)
    assert not guard.hear("b", BOOT, old_number, 0)
    assert not guard.hear("b", BOOT + 1, guard.intent.number, 0)
    assert guard.unanswered() == ["b"]


def test_rule_5_a_proved_level_is_recorded_before_the_hardware_hears_of_it(guard):
    ask(guard, FULL, answer=HALF)
    assert (guard.intent, guard.answer(), guard.next_command()) == (None, FULL, FULL)


def test_rule_5_a_refusal_drops_the_intent_and_names_the_spot(guard):
    ask(guard, FULL, answer=FULL)
    assert (guard.intent, guard.answer(), guard.next_command()) == (None, 0, None)
    assert guard.refused.proof.failed_at is not None


def test_rule_6_nothing_is_said_or_raised_until_the_hardware_is_off():
    guard = new_guard()
    guard.request(HALF)
    assert (guard.intent, guard.answer(), guard.next_command()) == (None, None, SWITCH_OFF)
    assert guard.answer() is None
    guard.command_confirmed()
    assert guard.answer() == 0


def test_rule_6_after_a_failed_command_the_answer_is_full_until_it_is_off(guard):
    ask(guard, HALF, answer=0)
    guard.next_command()
    guard.command_failed()
    assert (guard.answer(), obey(guard), guard.answer()) == (FULL, SWITCH_OFF, 0)


@pytest.mark.parametrize(
    ("asked", "granted"), [(0.9 * FULL, HALF), (float("inf"), FULL), (float("nan"), 0), (-1, 0)]
)
def test_any_request_is_rounded_down_to_a_step(asked, granted):
    guard = new_guard(levels=3, threshold=9)
    obey(guard)
    ask(guard, asked)
    assert guard.level == granted


@pytest.fixture
def leased():
    guard = new_guard(lease_s=10)
    obey(guard)
    return guard


def test_rule_7_a_lease_runs_from_when_its_request_was_sent(leased):
    leased.request(HALF)
    assert (leased.intent, leased.may_refresh(0)) == (None, False)
    leased.hear_grant(4000, BOOT, leased.lease.request(1000))
    assert [leased.may_refresh(now_ms) for now_ms in (10_999, 11_000)] == [True, False]


def test_rule_7_a_grant_for_another_boot_or_request_is_no_grant(leased):
    number = leased.lease.request(0)
    assert not leased.hear_grant(0, BOOT + 1, number)
    assert not leased.hear_grant(0, BOOT, number + 1)
    assert not leased.is_leased


def test_rule_7_a_lapse_counts_even_if_the_next_grant_is_the_first_sign_of_it(leased):
    leased.hear_grant(0, BOOT, leased.lease.request(0))
    ask(leased, HALF, answer=0)
    obey(leased)
    leased.request(FULL)
    leased.hear_grant(10_500, BOOT, leased.lease.request(9000))
    assert (leased.intent, leased.may_refresh(10_500)) == (None, False)
    assert (obey(leased), leased.level, leased.may_refresh(10_600)) == (SWITCH_OFF, 0, True)


def test_rule_9_a_barred_guard_goes_off_and_stays_off(guard):
    ask(guard, HALF, answer=0)
    obey(guard)
    guard.bar(True)
    guard.request(FULL)
    assert (guard.intent, obey(guard), guard.answer()) == (None, 0, 0)


def test_rule_10_a_stricter_limit_is_met_only_by_a_new_proof(guard):
    ask(guard, FULL, answer=0)
    obey(guard)
    guard.set_limit(0.75, {})
    assert (obey(guard), guard.meets_limit) == (HALF, False)
    for answer, is_met in ((HALF, False), (0, True)):
        guard.prove_again()
        guard.hear("b", BOOT, guard.intent.number, answer)
        guard.decide(10**6)
        assert guard.meets_limit == is_met


def test_rule_10_a_looser_limit_needs_nothing(guard):
    ask(guard, HALF, answer=0)
    guard.set_limit(3, {})
    assert (guard.level, guard.meets_limit) == (HALF, True)


def test_rule_10_no_limit_is_met_while_the_last_boots_level_may_stand():
    assert not new_guard().meets_limit


def test_a_command_that_is_confirmed_after_the_hardware_was_distrusted_proves_nothing(guard):
    ask(guard, HALF, answer=0)
    guard.next_command()
    guard.distrust_hardware()
    guard.command_confirmed()
    assert (guard.answer(), guard.next_command()) == (FULL, SWITCH_OFF)
