"""What the shell needs of the world."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    import asyncio
    from collections.abc import Callable, Iterable

    from safewatt_hardware.transmitter import Transmitter


class Network:
    """MQTT at its weakest: messages may be lost, repeated, late or out of order."""

    # Called on each connection, when what is published will go out after the subscriptions.
    on_connect: "Callable[[], None] | None" = None

    async def run(self, deliver: "Callable[[str, bytes], None]") -> None:
        """Stay connected until cancelled, and pass on each topic and payload that arrives."""
        raise NotImplementedError

    def subscribe(self, topic_filter: str) -> None:
        """Hear these topics from now on, across reconnections too."""
        raise NotImplementedError

    def publish(self, topic: str, payload: bytes) -> None:
        """Send a message, or drop it. Never wait."""
        raise NotImplementedError


class Clock:
    def now_ms(self) -> int:
        """Return a time from 0 up, that never stands still, goes back or wraps."""
        raise NotImplementedError

    def shared_ms(self) -> int:
        """Return a time that other controllers may share. Nothing but thrift may rest on it."""
        return self.now_ms()

    async def wait(self, event: "asyncio.Event", timeout_ms: int) -> None:
        """Wait for `event`, and set it if the time runs out first."""
        raise NotImplementedError


class Storage:
    """Numbered copies of a few kilobytes. A power cut may ruin the one being written."""

    def read(self, copy: int) -> bytes:
        """Return a copy, or nothing if it cannot be read."""
        raise NotImplementedError

    async def write(self, copy: int, parts: "Iterable[bytes]") -> None:
        """Return once the copy would survive a power cut, or raise OSError."""
        raise NotImplementedError


class Ports:
    def __init__(
        self, network: Network, clock: Clock, storage: Storage, transmitter: "Transmitter"
    ) -> None:
        self.network = network
        self.clock = clock
        self.storage = storage
        self.transmitter = transmitter
