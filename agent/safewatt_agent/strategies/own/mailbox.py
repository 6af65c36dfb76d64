"""The messages of a user's strategy."""

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import boot_id
from safewatt_agent.strategies.status import HEARTBEAT_MS, Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.strategies.interface import Controls

_PACE_MS = 20  # for each message, on average
_BURST_MS = 100 * _PACE_MS
_LEAST_INBOX = 128
_MOST_BYTES = 4096
_INFINITY = float("inf")


@wire.with_keys
class Note(wire.Message):
    """A value that a user's strategy has published. `run` differs for each start of it."""

    KIND = "note"
    run: int = wire.key(boot_id)
    number: int = wire.key(wire.count)
    value: object = wire.key(lambda value: value)


class Started(wire.Message):
    """My strategy has just begun, and has missed your latest note."""

    KIND = "started"


class Mailbox:
    def __init__(self, controls: "Controls") -> None:
        self.inbox: list[tuple[str, object]] = []
        self.unsent_count = 0
        self._controls = controls
        self._run = controls.boot
        self._latest: Note | None = None
        self._heard: dict[str, tuple[int, int]] = {}
        self._paid_ms = 0  # when all that was published would have left at the steady pace
        self._status = Status(self._run, 0, 0, controls.level)
        self._heartbeat_ms = 0
        for name in sorted(controls.config.neighbours):
            controls.follow(name)
        controls.gossip(Started())

    @property
    def free_ms(self) -> int:
        """When the strategy may go on. One that publishes too fast is slowed down."""
        return self._paid_ms - _BURST_MS

    @property
    def status_due_ms(self) -> int:
        return self._heartbeat_ms if self._status.level == self._controls.level else 0

    def tell_level(self) -> None:
        controls = self._controls
        if self.status_due_ms <= controls.now_ms:
            number = (self._status.number + 1) & wire.MAX_COUNT
            self._status = Status(self._run, number, 0, controls.level)
            self._heartbeat_ms = controls.now_ms + HEARTBEAT_MS
            controls.gossip(self._status)

    def publish(self, value: object) -> None:
        now_ms = self._controls.now_ms
        if self.free_ms >= now_ms + _BURST_MS:  # it has not even paused to be slowed down
            self.unsent_count += 1
            return
        number = (self._latest.number + 1) & wire.MAX_COUNT if self._latest else 0
        note = Note(self._run, number, _copy_of_json(value))
        if len(wire.encode(note)) > _MOST_BYTES:
            raise ValueError(f"a message may take at most {_MOST_BYTES} bytes as JSON")
        self._latest, self._paid_ms = note, max(self._paid_ms, now_ms) + _PACE_MS
        self._controls.gossip(note)

    def hear(self, sender: str, message: wire.Message) -> bool:
        neighbours = self._controls.config.neighbours
        if sender not in neighbours:
            return False
        if isinstance(message, Started) and self._latest:
            self._controls.send(sender, self._latest)
        elif isinstance(message, Note) and self._heard.get(sender) != (message.run, message.number):
            self._heard[sender] = (message.run, message.number)
            self.inbox.append((sender, message.value))
            if len(self.inbox) > max(_LEAST_INBOX, 4 * len(neighbours)):
                self.inbox.pop(0)
        return True


def _copy_of_json(value: object) -> object:
    """A board's json.dumps takes anything, and writes what no neighbour could read."""
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if isinstance(value, (list, tuple)):
        return [_copy_of_json(each) for each in value]
    if isinstance(value, dict):
        return {str(key): _copy_of_json(each) for key, each in value.items()}
    if isinstance(value, float) and not -_INFINITY < value < _INFINITY:
        raise ValueError(f"JSON has no way to publish {value}")
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    raise TypeError(f"JSON has no way to publish a value of the type {type(value).__name__}")
