"""The shape of the witness and the operator: like the agent's core, they do no I/O."""

import asyncio

from safewatt_agent import wire
from safewatt_agent.ports import Clock, Network
from safewatt_agent.topics import ANYONE, CHARGER, Topics

_TICK_MS = 250


class Service:
    """Hears chargers, and now and then speaks unasked."""

    CHANNELS: tuple[str, ...] = ()
    KINDS: tuple[type[wire.Message], ...] = ()

    def __init__(self, fleet: str) -> None:
        self.topics = Topics(fleet)
        self.outbox: list[tuple[str, wire.Message]] = []
        self.dropped_count = 0
        self._kinds = wire.kinds(*self.KINDS)

    @property
    def filters(self) -> list[str]:
        return [self.topics.charger(ANYONE, channel) for channel in self.CHANNELS]

    def tick(self, now_ms: int) -> None:
        raise NotImplementedError

    def hear(self, now_ms: int, sender: str, message: wire.Message) -> None:
        raise NotImplementedError

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        role, sender = self.topics.parse(topic)
        try:
            self.hear(
                now_ms, wire.name(role == CHARGER and sender), wire.decode(payload, self._kinds)
            )
        except wire.WireError:
            self.dropped_count += 1

    async def serve(self, network: Network, clock: Clock) -> None:
        """Run until cancelled."""

        def flush() -> None:
            while self.outbox:
                topic, message = self.outbox.pop(0)
                network.publish(topic, wire.encode(message))

        def deliver(topic: str, payload: bytes) -> None:
            self.receive(clock.now_ms(), topic, payload)
            flush()

        for topic_filter in self.filters:
            network.subscribe(topic_filter)
        async with asyncio.TaskGroup() as group:
            group.create_task(network.run(deliver))
            while True:
                self.tick(clock.now_ms())
                flush()
                await clock.wait(asyncio.Event(), _TICK_MS)
