from types import SimpleNamespace

import pytest

from safewatt_agent.strategies.heads.member import PLEDGE_MS, Member
from safewatt_agent.strategies.heads.messages import LOWER, NO, WAIT, YES, Move, Poll


@pytest.fixture
def voter():
    voter = SimpleNamespace(now_ms=0, level=500, is_moving=False, requests=[], verdicts=[])
    voter.config, voter.lag = SimpleNamespace(name="me"), SimpleNamespace(ms=0)
    voter.request = voter.requests.append
    voter.member = Member(voter, lambda head, reply: voter.verdicts.append(reply.verdict))
    return voter


def poll(voter, head, priority, as_member=True):
    voter.member.hear_poll(head, Poll(1, priority, ["me"] if as_member else [], ["me"]), True)
    return voter.verdicts[-1]


def test_a_member_serves_one_head_and_the_higher_priority_waits_its_turn(voter):
    assert [poll(voter, "a", 5), poll(voter, "low", 1), poll(voter, "high", 9)] == [YES, NO, WAIT]
    voter.member.hear_end("a", 1)
    assert poll(voter, "high", 9) == YES


def test_holding_still_can_be_promised_to_many_but_then_nobody_may_move_it(voter):
    assert [poll(voter, head, 5, as_member=False) for head in "ab"] == [YES, YES]
    assert poll(voter, "c", 1) == NO


def test_an_elected_head_is_not_waited_for(voter):
    poll(voter, "a", 1)
    voter.member.hear_move("a", Move(1, LOWER, {}))
    assert poll(voter, "high", 9) == NO


def test_a_silent_head_loses_its_vote_and_is_no_longer_obeyed(voter):
    poll(voter, "a", 9)
    voter.now_ms = PLEDGE_MS
    assert poll(voter, "b", 1) == YES
    voter.member.hear_move("a", Move(1, LOWER, {"me": 0}))
    assert (voter.requests, voter.verdicts[-1]) == ([], NO)


def test_a_repeated_move_is_obeyed_once_and_a_late_poll_locks_nothing(voter):
    poll(voter, "a", 9)
    for _ in range(2):
        voter.member.hear_move("a", Move(1, LOWER, {"me": 0}))
    voter.member.hear_end("a", 1)
    poll(voter, "a", 9)
    assert (voter.requests, voter.member.free_at_ms()) == ([0], 0)
