"""Each question with its answers and its verdict, and each election with its votes."""

from dataclasses import dataclass, field
from typing import Any

from safewatt_agent.core import Agent
from safewatt_agent.guard.rules import Intent
from safewatt_agent.protocol import wire
from safewatt_agent.strategies.heads.messages import NO, POLL, WAIT, YES, End, Move, Poll, Reply
from safewatt_agent.strategies.own.loads import Loads
from safewatt_hardware.transmitter import FULL
from safewatt_sim.fleet.tracing.trace import Line, Onlooker

_OF_HEADS = wire.kinds(Poll, Move, End)
_OF_VOTERS = wire.kinds(Reply)
_VOTES = {YES: "yes", WAIT: "wait", NO: "no"}
_EDGE_M = 1e-3  # a proof can fail in a box whose centre is just outside a beam


@dataclass
class _Election:
    round: int
    began_s: float
    members: list[str]
    votes: dict[str, str]
    moves: dict[str, int] = field(default_factory=dict)


class TracedAgent(Agent):
    def __init__(self, onlooker: Onlooker, *arguments: Any) -> None:
        self._onlooker = onlooker
        self._question: tuple[Intent, float, int] | None = None  # with its time, and the level then
        self._election: _Election | None = None
        super().__init__(*arguments)

    def tick(self, now_ms: int) -> None:
        self._look_at_guard()
        sent_count = len(self.outbox.messages)
        super().tick(now_ms)
        self._look_at_guard()
        for _, payload in self.outbox.messages[sent_count:]:
            self._follow_head(_decoded(payload, _OF_HEADS))

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        super().receive(now_ms, topic, payload)
        self._look_at_guard()
        election = self._election
        if election and isinstance(reply := _decoded(payload, _OF_VOTERS), Reply):
            voter = self.outbox.topics.parse(topic, self.config.name)[1]
            is_open = election.votes.get(voter) in ("silent", "wait")
            if is_open and (reply.round, reply.step) == (election.round, POLL):
                election.votes[voter] = _VOTES[reply.verdict]

    def shut_down(self) -> None:
        super().shut_down()
        self._end_question()
        self._end_election(is_abandoned=True)

    def _look_at_guard(self) -> None:
        intent = self.guard.intent
        if intent is not (self._question[0] if self._question else None):
            self._end_question()
            self._question = (intent, self._onlooker.now_s(), self.guard.level) if intent else None

    def _end_question(self) -> None:
        if not self._question:
            return
        (intent, asked_s, before), self._question = self._question, None
        is_safe = intent.proof.is_safe if intent.proof else None
        self._write(
            "question",
            asked_s=asked_s,
            power_before=before / FULL,
            wanted=intent.level / FULL,
            answers=self._by_unit({name: level / FULL for name, level in intent.answers.items()}),
            silent=self._by_unit(
                {name: level / FULL for name, level in self._silent(intent).items()}
            ),
            verdict={True: "granted", False: "refused", None: "withdrawn"}[is_safe],
            **(self._refusal(intent) if is_safe is False else {}),
        )

    def _silent(self, intent: Intent) -> dict[str, int]:
        """Return the level at which each that has not answered is counted."""
        config = self.config
        return {n: config.ceiling_of(n) for n in config.neighbours if n not in intent.answers}

    def _refusal(self, intent: Intent) -> Line:
        """Say where the proof failed, and who lights that spot. With none, its work ran out."""
        config, spot = self.config, intent.proof and intent.proof.failed_at
        if not spot:
            return {"spot": None, "loads": {}}
        own, field, loads = config.emitter, Loads(config, _EDGE_M), {}
        for name, level in (
            {config.name: intent.level} | self._silent(intent) | intent.answers
        ).items():
            if load := level / FULL * field.at_full_power(name, *spot):
                loads[name] = round(load, 6)
        place = [round(own.x_um / 1e6 + spot[0], 3), round(own.y_um / 1e6 + spot[1], 3)]
        return {"spot": place, "loads": self._by_unit(loads)}

    def _follow_head(self, message: wire.Message | None) -> None:
        election = self._election
        if isinstance(message, Poll) and not (election and election.round == message.round):
            self._end_election(is_abandoned=True)
            votes = {name: "silent" for name in message.waiting if name != self.config.name}
            self._election = _Election(
                message.round, self._onlooker.now_s(), message.members, votes
            )
        elif isinstance(message, Move) and election:
            election.moves |= message.levels
        elif isinstance(message, End):
            self._end_election(is_abandoned=False)

    def _end_election(self, is_abandoned: bool) -> None:
        election, self._election = self._election, None
        if election:
            is_won = all(vote == "yes" for vote in election.votes.values())
            self._write(
                "election",
                began_s=election.began_s,
                members=self._as_units(election.members),
                votes=self._by_unit(election.votes),
                outcome="abandoned" if is_abandoned else "won" if is_won else "lost",
                moves=self._by_unit({name: level / FULL for name, level in election.moves.items()}),
            )

    def _write(self, event: str, **details: object) -> None:
        onlooker, (unit,) = self._onlooker, self._as_units([self.config.name])
        onlooker.trace.write_decision(onlooker.now_s(), event, charger=unit, **details)

    def _as_units(self, names: list[str]) -> list[str]:
        units = self._onlooker.units()
        return [units.get(name, name) for name in names]

    def _by_unit(self, by_name: dict[str, Any]) -> dict[str, Any]:
        return dict(zip(self._as_units(list(by_name)), by_name.values(), strict=True))


def _decoded(payload: bytes, kinds: dict[str, type[wire.Message]]) -> wire.Message | None:
    try:
        return wire.decode(payload, kinds)
    except wire.WireError:
        return None
