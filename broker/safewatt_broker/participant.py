"""The shape of all that speaks MQTT beside the agents. Like the agent's core, it does no I/O."""

import asyncio
from collections.abc import Callable

from safewatt_agent.ports import Clock, Network
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.topics import Topics

TICK_MS = 250


class Participant:
    """Messages and time go in, and messages come out."""

    def __init__(self, fleet: str) -> None:
        self.topics = Topics(fleet)
        self.outbox: list[tuple[str, wire.Message]] = []
        self.dropped_count = 0
        self.has_work = False  # that should not wait for the next regular tick

    @property
    def filters(self) -> list[str]:
        raise NotImplementedError

    def tick(self, now_ms: int) -> None:
        raise NotImplementedError

    def hear(self, now_ms: int, topic: str, payload: bytes) -> None:
        """Take a message, or raise WireError."""
        raise NotImplementedError

    def connected(self, now_ms: int) -> None:
        """Take note of a new connection to the broker."""

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        try:
            self.hear(now_ms, topic, payload)
        except wire.WireError:
            self.dropped_count += 1


async def converse(
    participant: Participant,
    network: Network,
    clock: Clock,
    before_tick: Callable[[], None] | None = None,
) -> None:
    """Join a participant to the network and the clock, until cancelled."""
    alarm = asyncio.Event()

    def flush() -> None:
        outbox, participant.outbox = participant.outbox, []
        for topic, message in outbox:
            network.publish(topic, wire.encode(message))
        if participant.has_work:
            alarm.set()

    def deliver(topic: str, payload: bytes) -> None:
        participant.receive(clock.now_ms(), topic, payload)
        flush()

    def on_connect() -> None:
        participant.connected(clock.now_ms())
        flush()

    network.on_connect = on_connect
    for topic_filter in participant.filters:
        network.subscribe(topic_filter)
    async with asyncio.TaskGroup() as group:
        group.create_task(network.run(deliver))
        await asyncio.sleep(0)  # so that the first message is not sent before anything can be heard
        while True:
            alarm.clear()
            participant.has_work = False
            if before_tick:
                before_tick()
            participant.tick(clock.now_ms())
            flush()
            await clock.wait(alarm, TICK_MS)
