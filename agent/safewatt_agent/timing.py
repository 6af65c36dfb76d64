"""Times are whole milliseconds on the agent's own clock. None is ever sent to another agent."""

NEVER = 1 << 60


class Retry:
    """When to repeat a request that is still unanswered, and when to give it up.

    Twenty tries take nine seconds. With half of all messages lost, three requests in a thousand
    are still unanswered by then.
    """

    _TRIES = 20
    _FIRST_WAIT_MS = 200
    _GROWTH_MS = 25

    def __init__(self, now_ms: int) -> None:
        self.due_ms = now_ms
        self.tries = 0

    @property
    def is_spent(self) -> bool:
        return self.tries >= self._TRIES

    def sent(self, now_ms: int) -> None:
        self.due_ms = now_ms + self._FIRST_WAIT_MS + self._GROWTH_MS * self.tries
        self.tries += 1


class Chance:
    """A seeded source of random numbers, which MicroPython lacks. It is Lehmer's generator."""

    _MODULUS = 2147483647

    def __init__(self, seed: int) -> None:
        self._state = seed % (self._MODULUS - 1) + 1

    def below(self, count: int) -> int:
        self._state = self._state * 48271 % self._MODULUS
        return self._state * count // self._MODULUS
