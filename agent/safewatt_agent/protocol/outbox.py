"""What the agent wants of the network, kept until the shell collects it."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.topics import ANYONE, ASK, GOSSIP, Topics
from safewatt_agent.timing import Lag

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig


class Outbox:
    def __init__(self, config: "AgentConfig") -> None:
        self.topics = topics = Topics(config.fleet)
        self.lag = Lag()
        self.messages: list[tuple[str, bytes]] = []
        self._name = name = config.name
        self._heard: set[str] = set()
        self._followed: set[str] = set()
        self.subscriptions = [
            topics.direct(ANYONE, name),
            topics.charger(name, GOSSIP),
            topics.witness_to(name),
            topics.operator_to(name),
            topics.operator_to_all(),
        ]
        for neighbour in config.neighbours:
            self.hear_questions(neighbour)

    def publish(self, channel: str, message: wire.Message) -> None:
        self.messages.append((self.topics.charger(self._name, channel), wire.encode(message)))

    def gossip(self, message: wire.Message, now_ms: int) -> None:
        self.publish(GOSSIP, message)
        self.lag.sent(self.messages[-1][1], now_ms)

    def send(self, receiver: str, message: wire.Message) -> None:
        self.messages.append((self.topics.direct(self._name, receiver), wire.encode(message)))

    def hear_questions(self, name: str) -> None:
        if name not in self._heard:
            self._heard.add(name)
            self.subscriptions.append(self.topics.charger(name, ASK))

    def follow(self, name: str) -> None:
        if name not in self._followed:
            self._followed.add(name)
            self.subscriptions += [
                self.topics.charger(name, GOSSIP),
                self.topics.witness_about(name),
            ]
