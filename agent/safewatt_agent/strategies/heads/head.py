"""A charger's turn as head: see a gain, win the election, solve, lower, raise."""

from safewatt_agent.protocol.wire import MAX_COUNT
from safewatt_agent.strategies.heads.member import PLEDGE_MS
from safewatt_agent.strategies.heads.messages import LOWER, NO, POLL, RAISE, YES, End, Move, Poll
from safewatt_agent.strategies.heads.problem import LocalProblem, is_near_ceilings
from safewatt_agent.strategies.heads.solver import is_coarse
from safewatt_agent.timing import Retry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from safewatt_agent.protocol.wire import Message
    from safewatt_agent.strategies.heads.gossip import Gossip
    from safewatt_agent.strategies.heads.messages import Card, Reply, Spot
    from safewatt_agent.strategies.heads.search import Chart
    from safewatt_agent.strategies.interface import Controls

    T = TypeVar("T")

MAX_MEMBERS = 28
_SMALL_TEAM = 14
_END_REPEAT_MS = 60
_COARSE_BLUR = 16


class Head:
    def __init__(
        self, controls: "Controls", gossip: "Gossip", announce: "Callable[[Message], None]"
    ) -> None:
        self.is_standing = False  # from its first poll to the end of the round
        self.round_count = 0
        self.is_unproved = False  # whether its last turn found it more power, but no proof of that
        self._controls = controls
        self._gossip = gossip
        self._announce = announce  # to two hops, this charger included
        self._round = controls.chance.below(MAX_COUNT // 2)
        self._step = POLL
        self._replies: dict[str, Reply] = {}
        self._retry = Retry(0, controls.lag)
        self._has_repeated = False
        self._blur = 1

    def hear_reply(self, sender: str, reply: "Reply") -> bool:
        if not self.is_standing or (reply.round, reply.step) != (self._round, self._step):
            return False
        earlier = self._replies.get(sender)
        if earlier is None and sender != self._gossip.name:
            self._retry.answered(self._controls.now_ms)
        if earlier is None or earlier.verdict not in (YES, NO):
            self._replies[sender] = reply
        return True

    def take_turn(self, priority: int) -> "Generator[int | None, None, bool]":
        """Improve the neighbourhood if that can be done. Return False to be given another turn."""
        cards, levels = self._gossip.cards(), self._gossip.known_levels()
        config = self._controls.config
        chart, self.is_unproved = self._gossip.chart(self._blur), False
        yield None
        teams = _teams(config.name, cards, self._gossip.live_levels(), levels, chart)
        for members in teams:
            if is_near_ceilings(cards, members, levels):
                continue  # as in most of a hall, where this spares a head most of its work
            problem = yield from self._problem(chart, cards, members, levels)
            if (yield from problem.may_gain()):
                outcome = yield from self._lead(priority, chart, cards, members, problem)
                if self.is_unproved and self._blur != _COARSE_BLUR:
                    self._blur = _COARSE_BLUR  # for good: what made the search slow does not move
                    return False
                if outcome is not None:
                    return outcome
        if (
            self._blur == _COARSE_BLUR
            and teams
            and self._controls.level < config.ceiling_of(config.name)
        ):
            # The gaps that it closed may be all that holds it back, and then it must say so.
            problem = yield from self._problem(self._gossip.chart(), cards, teams[0], levels)
            self.is_unproved = self.is_unproved or (yield from problem.may_gain())
        return True

    def _problem(
        self,
        chart: "Chart",
        cards: "dict[str, Card]",
        members: "list[str]",
        known: "dict[str, int]",
    ) -> "Generator[None, None, LocalProblem]":
        """Set up a problem in which the silent count at their most, as they do for a guard."""
        levels = {}
        for member in members:
            yield None
            for name in [member] + cards[member].neighbours:
                levels[name] = known[name] if name in known else self._gossip.most_of(name)
        problem = LocalProblem(chart, cards, members, levels)
        yield None
        yield from problem.add_gossiped_spots()
        return problem

    def _lead(
        self,
        priority: int,
        chart: "Chart",
        cards: "dict[str, Card]",
        members: "list[str]",
        problem: LocalProblem,
    ) -> "Generator[int | None, None, bool | None]":
        """Run one round. Return whether it went through, or None if there was nothing to gain."""
        self._round += 1
        self.is_standing, self._has_repeated = True, False
        live = self._gossip.live_levels()
        voters = [name for name in problem.levels if name in live or name in members]
        outcome: bool | None = False
        spots: list[Spot] = []

        def poll(waiting: "list[str]") -> Poll:
            return Poll(self._round, priority, members, waiting)

        if (yield from self._call(POLL, voters, poll)):
            self.round_count += 1
            levels = dict(problem.levels)
            levels.update({name: self._replies[name].level for name in voters})
            if levels != problem.levels:
                problem.discard()
                setting_up = self._problem(chart, cards, members, levels)
                problem = yield from self._keeping_votes(setting_up, poll([]))
            moves = yield from self._keeping_votes(problem.solve(), poll([]))
            spots = yield from problem.found_spots()
            self.is_unproved = self._gossip.name in problem.unproved
            outcome = (yield from self._move(moves, levels)) if moves else None
        yield from self._end(spots)
        return outcome

    def _keeping_votes(
        self, work: "Generator[None, None, T]", reminder: Poll
    ) -> "Generator[None, None, T]":
        """Do `work`, which on a board can outlast a vote."""
        reminded_ms = self._controls.now_ms
        while True:
            try:
                next(work)
            except StopIteration as stop:
                outcome: T = stop.value
                return outcome
            if self._controls.now_ms - reminded_ms > PLEDGE_MS // 4:
                reminded_ms = self._controls.now_ms
                self._announce(reminder)
            yield None

    def _move(
        self, moves: "dict[str, int]", levels: "dict[str, int]"
    ) -> "Generator[int | None, None, bool]":
        def order(waiting: "list[str]") -> Move:
            return Move(self._round, self._step, {name: moves[name] for name in waiting})

        falling = [name for name in moves if moves[name] < levels[name]]
        rising = [name for name in moves if moves[name] > levels[name]]
        if not (yield from self._call(LOWER, falling, order)):
            return False
        return (yield from self._call(RAISE, rising, order))

    def _call(
        self, step: int, names: "list[str]", request: "Callable[[list[str]], Message]"
    ) -> "Generator[int, None, bool]":
        """Repeat a request until all of `names` say YES, or one says NO, or patience runs out."""
        self._step = step
        replies: dict[str, Reply] = {}
        self._replies = replies
        controls, proof_ms = self._controls, self._gossip.longest_proof_ms()
        retry = self._retry = Retry(controls.now_ms, controls.lag, proof_ms)
        while True:
            waiting = [n for n in names if n not in replies or replies[n].verdict != YES]
            if not waiting:
                return True
            if any(name in replies and replies[name].verdict == NO for name in waiting):
                return False
            if self._controls.now_ms < retry.due_ms:
                yield retry.due_ms
            elif retry.is_spent:
                for name in waiting:
                    if name not in replies:
                        self._gossip.peers[name].missed_poll = True
                return False
            else:
                self._has_repeated |= retry.tries > 0 and any(n not in replies for n in waiting)
                retry.sent(self._controls.now_ms)
                self._announce(request(waiting))

    def _end(self, spots: "list[Spot]") -> "Generator[int, None, None]":
        end = End(self._round, [(round(x, 6), round(y, 6)) for x, y in spots])
        self._announce(end)
        # Whoever misses the end stays locked for a while, so where messages get lost, repeat it.
        for _ in range(3 if self._has_repeated and self._step != POLL else 0):
            due_ms = self._controls.now_ms + _END_REPEAT_MS
            while self._controls.now_ms < due_ms:
                yield due_ms
            self._announce(end)
        self.is_standing = False


def _teams(
    head: str,
    cards: "dict[str, Card]",
    live: "dict[str, int]",
    known: "dict[str, int]",
    chart: "Chart",
) -> "list[list[str]]":
    """Return the sets of members to try, in order.

    A charger can be a member if each of its neighbours is live or absent. Next to a silent one it
    might never win back what it gave up. There it can only rise, alone, as its own head.
    """
    useful = [name for name in live if cards[name].gain > 0 or cards[name].demands]
    useful = [name for name in useful if cards[name].ceiling or live[name]]  # else it cannot move
    free = [name for name in useful if all(other in known for other in cards[name].neighbours)]
    free.sort(key=lambda name: (chart.sources[name].x ** 2 + chart.sources[name].y ** 2, name))
    teams = [free[:MAX_MEMBERS]] if free else []
    # A search over steps is cut short in a large team, and can miss what a small one finds.
    if len(free) > _SMALL_TEAM and any(is_coarse(cards[name].emitter.steps) for name in teams[0]):
        teams.append(free[:_SMALL_TEAM])
    return teams + [[head]] if head in useful and head not in free else teams
