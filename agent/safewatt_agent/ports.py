"""What the shell needs of the world, besides a transmitter."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    import asyncio
    from collections.abc import Callable


class Network:
    """MQTT at its weakest: messages may be lost, repeated, late or out of order."""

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
        """Return a time that is never negative, never goes back and never wraps."""
        raise NotImplementedError

    async def wait(self, event: "asyncio.Event", timeout_ms: int) -> None:
        """Wait for `event`, and set it if the time runs out first."""
        raise NotImplementedError
