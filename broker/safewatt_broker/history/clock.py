"""The time of day for a history, whose entries must stay in order whatever the machine's does."""

import time

_NS_PER_US = 1000


class HistoryClock:
    """No two readings are the same. After the machine's clock is set back, this one runs at half
    speed until that has caught up.
    """

    def __init__(self) -> None:
        self.latest_us = 0
        self._read_ns = time.monotonic_ns()

    def now_us(self) -> int:
        before_ns, self._read_ns = self._read_ns, time.monotonic_ns()
        slow_us = self.latest_us + max((self._read_ns - before_ns) // (2 * _NS_PER_US), 1)
        self.latest_us = max(time.time_ns() // _NS_PER_US, slow_us)
        return self.latest_us

    def skip_to(self, at_us: int) -> None:
        self.latest_us = max(self.latest_us, at_us)

    @property
    def ahead_s(self) -> float:
        """How far it is ahead of the machine's."""
        return max(self.latest_us / 1e6 - time.time(), 0)
