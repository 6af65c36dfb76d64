"""What the agent wants of the network, kept until the shell collects it."""

from safewatt_agent import wire
from safewatt_agent.timing import Lag
from safewatt_agent.topics import Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig


class Outbox:
    def __init__(self, config: "AgentConfig") -> None:
        self.topics = Topics(config.fleet)
        self.messages: list[tuple[str, bytes]] = []
        self.lag = Lag()
        self.subscriptions = [self.topics.inbox(config.name), self.topics.gossip(config.name)]
        self.subscriptions += [self.topics.ask(name) for name in config.neighbours]
        self._name = config.name

    def ask(self, message: wire.Message) -> None:
        self.messages.append((self.topics.ask(self._name), wire.encode(message)))

    def gossip(self, message: wire.Message, now_ms: int) -> None:
        payload = wire.encode(message)
        self.messages.append((self.topics.gossip(self._name), payload))
        self.lag.sent(payload, now_ms)

    def send(self, receiver: str, message: wire.Message) -> None:
        self.messages.append((self.topics.direct(self._name, receiver), wire.encode(message)))

    def follow(self, name: str) -> None:
        self.subscriptions.append(self.topics.gossip(name))
