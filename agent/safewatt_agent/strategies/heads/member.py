"""A charger's part in other heads' rounds: it votes, and obeys the head that it voted for.

A vote is a lock. A *member* may be moved, so it serves one head alone. A member's neighbour only
promises to hold still, which it can promise to many. Heads up to three hops apart therefore meet
at some charger, where the lower priority is told NO and the higher is told to WAIT for it to go.
"""

from safewatt_agent.strategies.heads.messages import NO, POLL, WAIT, YES, Reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from safewatt_agent.strategies.heads.messages import Move, Poll
    from safewatt_agent.strategies.interface import Controls

PLEDGE_MS = 3000  # a head that is silent this long has lost its votes
_RECENT_ROUNDS = 1000


class Pledge:
    """What this charger knows of one head's latest round."""

    def __init__(self, round_number: int) -> None:
        self.round = round_number
        self.is_over = False
        self.has_voted = False
        self.is_member = False
        self.priority = 0
        self.is_elected = False
        self.expires_ms = 0
        self.ordered_level: int | None = None


class Member:
    def __init__(self, controls: "Controls", reply: "Callable[[str, Reply], None]") -> None:
        self._controls = controls
        self._reply = reply
        self._pledges: dict[str, Pledge] = {}
        self._owed: tuple[str, Move] | None = None  # whom to tell when the move has ended

    def free_at_ms(self) -> int:
        """Return when the last of its votes lapses."""
        return max([0] + [each.expires_ms for each in self._pledges.values() if each.has_voted])

    def hear_poll(self, head: str, poll: "Poll", can_vote: bool) -> bool:
        pledge, name = self._renew(head, poll.round), self._controls.config.name
        if pledge is None:
            return False
        pledge.priority, pledge.is_member = poll.priority, name in poll.members
        pledge.is_elected = pledge.is_elected or not poll.waiting
        if name in poll.waiting:
            verdict = YES if pledge.has_voted else self._vote(head, pledge) if can_vote else NO
            pledge.has_voted = verdict == YES
            self._reply(head, Reply(poll.round, POLL, verdict, self._controls.level))
        return True

    def hear_move(self, head: str, move: "Move") -> bool:
        pledge = self._renew(head, move.round)
        if pledge is None:
            return False
        pledge.is_elected = True
        level = move.levels.get(self._controls.config.name)
        if level is None:
            return True
        if pledge.has_voted and pledge.is_member and pledge.ordered_level is None:
            pledge.ordered_level = level
            self._owed = head, move
            self._controls.request(level)
        else:
            self._report(head, move)
        return True

    def hear_end(self, head: str, round_number: int) -> bool:
        pledge = self._renew(head, round_number)
        if pledge is None:
            return False
        pledge.is_over, pledge.has_voted = True, False
        return True

    def tick(self) -> None:
        if self._owed and not self._controls.is_moving:
            self._report(*self._owed)
            self._owed = None

    def _renew(self, head: str, round_number: int) -> "Pledge | None":
        """Return the pledge for a round that is still open, good for a while longer."""
        pledge = self._pledges.get(head)
        # A head that reboots starts from a new random number, so only recent rounds are old.
        if pledge is None or not 0 <= pledge.round - round_number < _RECENT_ROUNDS:
            pledge = self._pledges[head] = Pledge(round_number)
        if pledge.round != round_number or pledge.is_over:
            return None
        pledge.expires_ms = self._controls.now_ms + PLEDGE_MS + 4 * self._controls.lag.ms
        return pledge

    def _vote(self, head: str, pledge: Pledge) -> int:
        verdict = YES
        for other_head, other in self._pledges.items():
            if other is pledge or not other.has_voted or not (pledge.is_member or other.is_member):
                continue
            if other.expires_ms <= self._controls.now_ms:
                other.has_voted = False
            elif other.is_elected or (other.priority, other_head) > (pledge.priority, head):
                return NO
            else:
                verdict = WAIT
        return verdict

    def _report(self, head: str, move: "Move") -> None:
        controls = self._controls
        has_arrived = controls.level == move.levels[controls.config.name]
        verdict = WAIT if controls.is_moving else YES if has_arrived else NO
        self._reply(head, Reply(move.round, move.step, verdict, controls.level))
