"""Times are whole milliseconds on the agent's own clock. None is ever sent to another agent."""

from binascii import crc32

NEVER = 1 << 60


class Lag:
    """How long the broker takes, timed on the agent's own messages as they come back to it.

    It scales every wait. With fixed waits, a slow broker draws repeats that slow it further.
    """

    _TIMED_AT_ONCE = 4

    def __init__(self) -> None:
        self.ms = 300
        self._sent: list[tuple[int, int | None]] = []  # checksums, to spare a board's heap

    def sent(self, payload: bytes, now_ms: int) -> None:
        checksum = crc32(payload)
        others = [each for each in self._sent if each[0] != checksum]
        # Of a repeated message, there is no telling which copy came back.
        at_ms = now_ms if len(others) == len(self._sent) else None
        self._sent = (others + [(checksum, at_ms)])[-self._TIMED_AT_ONCE :]

    def echoed(self, payload: bytes, now_ms: int) -> bool:
        """Time a message that has come back, and tell whether it is one of the latest."""
        checksum = crc32(payload)
        for index, (sent, at_ms) in enumerate(self._sent):
            if sent == checksum:
                self.ms = self.ms if at_ms is None else now_ms - at_ms
                self._sent[index] = (sent, None)
                return True
        return False


class Retry:
    """When to repeat a request that is still unanswered, and when to give it up.

    `proof_ms` is how long those who are asked may be busy with a proof.
    """

    _LEAST_WAIT_MS = 200
    _MOST_BACKOFF = 6
    # Time enough for 25 tries. With half of all messages lost, those fail once in a thousand.
    _PATIENCE_MS = 8000
    _LEAST_TRIES = 5

    def __init__(self, now_ms: int, lag: Lag, proof_ms: int = 0) -> None:
        self.due_ms = self._started_ms = now_ms
        self.tries = 0
        self._lag = lag
        self._is_answered = False
        self._least_wait_ms = max(self._LEAST_WAIT_MS, proof_ms // 5)
        self._patience_ms = max(self._PATIENCE_MS, 4 * proof_ms)

    @property
    def is_spent(self) -> bool:
        waited_ms = self.due_ms - self._started_ms
        return self.tries >= self._LEAST_TRIES and waited_ms >= self._patience_ms

    def sent(self, now_ms: int) -> None:
        # While nobody at all answers, the cause is more likely a queue than loss.
        backoff = 1 if self._is_answered else min(1 << self.tries, self._MOST_BACKOFF)
        wait_ms = max(self._LEAST_WAIT_MS * backoff, self._least_wait_ms, 3 * self._lag.ms)
        self.due_ms = now_ms + wait_ms
        self.tries += 1

    def answered(self, now_ms: int) -> None:
        """Note a new answer. The rest may be queued behind it, so do not add to the queue yet."""
        self._is_answered = True
        self.due_ms = max(self.due_ms, now_ms + max(self._least_wait_ms // 2, self._lag.ms))


class Chance:
    """A seeded source of random numbers, which MicroPython lacks. It is Lehmer's generator."""

    _MODULUS = 2147483647

    def __init__(self, seed: int) -> None:
        self._state = seed % (self._MODULUS - 1) + 1

    def below(self, count: int) -> int:
        self._state = self._state * 48271 % self._MODULUS
        return self._state * count // self._MODULUS
