"""The default strategy as a whole: start at a fair share, then take turns as head."""

from math import log

from safewatt_agent.strategies.heads.backoff import Backoff
from safewatt_agent.strategies.heads.gossip import Gossip
from safewatt_agent.strategies.heads.head import Head
from safewatt_agent.strategies.heads.member import Member
from safewatt_agent.strategies.heads.messages import (
    MAX_SPOTS,
    Card,
    End,
    Move,
    Poll,
    Reply,
    Status,
    Want,
)
from safewatt_agent.strategies.heads.reduction import Reduction
from safewatt_agent.strategies.heads.search import BOXES_PER_STEP, hot_spots
from safewatt_agent.strategies.interface import Strategy
from safewatt_agent.timing import NEVER
from safewatt_hardware.transmitter import FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from safewatt_agent.protocol.wire import Message
    from safewatt_agent.strategies.heads.messages import Spot
    from safewatt_agent.strategies.interface import Controls

_SURVEY_LOOSENESS = 0.05
_PRIORITIES = 1 << 16
_CROWD = 64  # about the most candidates that a window of turns is to keep apart
_LEAST_WINDOW_MS = 1200
_WINDOW_LAGS = 12


class HeadsStrategy(Strategy):
    MESSAGES = (Card, Status, Want, Poll, Move, End, Reply)

    def __init__(self, controls: "Controls") -> None:
        super().__init__(controls)
        config = controls.config
        self._name = config.name
        self._goal_count = config.goal_count
        self._gossip = Gossip(controls)
        self._member = Member(controls, self._reply)
        self._priority = controls.chance.below(_PRIORITIES)
        self._head = Head(controls, self._gossip, self._announce)
        self._backoff = Backoff(controls, self._gossip)
        self._own_chart = self._gossip.chart()
        self._reduction = Reduction(config.name, self._own_chart)
        self._offered: list[Spot] = []
        self._has_started = False
        self._solved_change_count = -1
        self._stirred_ms = 0  # when a round or a change was last heard of
        self._steps_per_tick = controls.pace.boxes_per_tick(config) // BOXES_PER_STEP
        self._life = self._live()
        self._wake_ms = 0

    @property
    def due_ms(self) -> int:
        return min(self._wake_ms, self._gossip.due_ms, self._backoff.due_ms)

    @property
    def is_idle(self) -> bool:
        return self._has_started and self._wake_ms == NEVER

    @property
    def missing(self) -> "list[str]":
        known = self._gossip.known_levels()
        return [name for name in self._gossip.peers if name not in known and name != self._name]

    @property
    def held_back(self) -> str:
        return self._backoff.cause or ("search" if self._head.is_unproved else "")

    def counts(self) -> "dict[str, int]":
        counts = {"constraints_" + key: count for key, count in self._reduction.counts.items()}
        counts["rounds"] = self._head.round_count
        return counts

    def tick(self) -> None:
        controls, change_count = self.controls, self._gossip.change_count
        if not controls.config.is_useful and controls.level > 0 and not controls.is_moving:
            controls.request(0)  # it serves nobody, whatever a head last believed
        if self._has_started and not controls.is_moving:
            self._offer(self._backoff.review())
            self._gossip.report_level()
            self._member.tick()
        if controls.config.goal_count != self._goal_count:
            self._take_goal()
        self._backoff.tick()
        self._gossip.tick()
        self._stir_if_changed(change_count)
        wake_ms, steps_left = next(self._life), self._steps_per_tick - 1
        while wake_ms is None and steps_left > 0:
            wake_ms, steps_left = next(self._life), steps_left - 1
        self._wake_ms = wake_ms or 0

    def hear(self, sender: str, message: "Message") -> bool:
        if sender not in self._gossip.peers and not isinstance(message, Want):
            return False
        change_count = self._gossip.change_count
        is_used = self._dispatch(sender, message)
        self._stir_if_changed(change_count)
        return is_used

    def hear_absent(self, name: str) -> None:
        change_count = self._gossip.change_count
        if name in self._gossip.peers and name != self._name:
            self._gossip.hear_absent(name)
        self._stir_if_changed(change_count)

    def _dispatch(self, sender: str, message: "Message") -> bool:
        if isinstance(message, Status):
            return self._gossip.hear_status(sender, message)
        if isinstance(message, Card):
            return self._gossip.hear_card(sender, message)
        if isinstance(message, Want):
            self._gossip.hear_want(sender)
            return True
        if isinstance(message, Reply):
            self._wake_ms = 0
            return self._head.hear_reply(sender, message)
        self._stirred_ms = self.controls.now_ms
        if isinstance(message, Poll):
            can_vote = self._has_started and not self.controls.is_moving
            return self._member.hear_poll(sender, message, can_vote)
        if isinstance(message, Move):
            return self._member.hear_move(sender, message)
        return isinstance(message, End) and self._hear_end(sender, message)

    def _hear_end(self, head: str, end: End) -> bool:
        if not self._member.hear_end(head, end.round):
            return False
        card = self._gossip.peers[head].card
        if card:
            x, y = card.emitter.offset_m(self.controls.config.emitter)
            self._offer([(x + dx, y + dy) for dx, dy in end.spots])
        self._stir()
        return True

    def _announce(self, message: "Message") -> None:
        self.controls.gossip(message)
        self._dispatch(self._name, message)

    def _reply(self, head: str, reply: Reply) -> None:
        if head == self._name:
            self._dispatch(head, reply)
        else:
            self.controls.send(head, reply)

    def _stir_if_changed(self, change_count: int) -> None:
        if self._gossip.change_count != change_count:
            self._stir()

    def _stir(self) -> None:
        self._stirred_ms, self._wake_ms = self.controls.now_ms, 0

    def _offer(self, spots: "list[Spot]") -> None:
        own = self._own_chart.sources[self._name]
        near = [spot for spot in spots if own.lights(spot[0], spot[1], own.margin_m)]
        self._offered = (self._offered + near)[-2 * MAX_SPOTS :]

    def _live(self) -> "Generator[int | None, None, None]":
        yield from self._start()
        gossip = self._gossip
        while True:
            if self._offered:
                yield from self._adopt_spots()
            elif self._solved_change_count == gossip.change_count:
                yield NEVER
            elif gossip.is_learning:
                yield gossip.due_ms
            elif self.controls.now_ms < self._turn_ms():
                yield self._turn_ms()
            else:
                change_count = gossip.change_count
                if (yield from self._unless_stirred(self._head.take_turn(self._priority))):
                    self._solved_change_count = change_count
                self._priority = self.controls.chance.below(_PRIORITIES)

    def _start(self) -> "Generator[int | None, None, None]":
        """Rise to a fair share: its ceiling, divided by the worst load of all at their ceilings.

        That is safe beside the fair shares of the others, whatever they are.
        """
        chart, most_of = self._own_chart, self._gossip.most_of
        all_on, most = {name: most_of(name) / FULL for name in chart.sources}, most_of(self._name)
        spots = yield from hot_spots(chart, all_on, [self._name], _SURVEY_LOOSENESS)
        self._offer([(spot.x, spot.y) for spot in spots])
        yield from self._adopt_spots()
        peak = max([0.0] + [max(spot.bound, spot.load) for spot in spots])
        fair_level = most if peak <= chart.proved else most * chart.aimed / peak
        # A level from an earlier run is not given up.
        if self.controls.config.is_useful and self.controls.level == 0:
            self.controls.request(fair_level)
        while self.controls.is_moving:
            yield NEVER
        self._has_started = True
        self._backoff.overlook()
        self._gossip.report_level()
        self._stirred_ms = self.controls.now_ms

    def _adopt_spots(self) -> "Generator[None, None, None]":
        offered, self._offered = self._offered, []
        card = self._gossip.card
        spots = yield from self._reduction.merge(card.spots, offered)
        if spots != card.spots:
            card.spots = spots
            self._gossip.revise_card()

    def _turn_ms(self) -> int:
        """Return when to stand. The highest priority speaks first, and the rest then hold back.

        Few speak early and most late, so that one is clearly first however many are waiting.
        """
        lateness = max(0.0, 1 + log(1 - self._priority / _PRIORITIES) / log(_CROWD))
        lag_ms = self.controls.lag.ms
        window_ms = max(_LEAST_WINDOW_MS, _WINDOW_LAGS * lag_ms)
        return max(self._stirred_ms, self._member.free_at_ms()) + lag_ms + int(window_ms * lateness)

    def _unless_stirred(
        self, turn: "Generator[int | None, None, bool]"
    ) -> "Generator[int | None, None, bool]":
        """Take a turn, but drop it if someone else stands or moves before this charger has."""
        stirred_ms = self._stirred_ms
        while self._head.is_standing or self._stirred_ms == stirred_ms:
            was_standing = self._head.is_standing
            try:
                wake_ms = next(turn)
            except StopIteration as stop:
                return bool(stop.value)
            if was_standing or self._head.is_standing:  # its own round, to the end, is no news
                stirred_ms = self._stirred_ms
            yield wake_ms
        return False

    def _take_goal(self) -> None:
        config, card = self.controls.config, self._gossip.card
        self._goal_count = config.goal_count
        card.gain, card.demands = config.gain, config.demands
        self._gossip.revise_terms()
