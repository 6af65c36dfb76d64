"""A charger's side of its lease, which runs from when it *sent* the last request to be granted."""

_REQUESTS_REMEMBERED = 16


class Lease:
    def __init__(self, length_ms: int) -> None:
        self.length_ms = length_ms
        self.ends_ms = 0
        self._request_count = 0
        self._sent_ms: dict[int, int] = {}

    def request(self, now_ms: int) -> int:
        """Return the number for a request that is about to be sent. None is used twice."""
        self._request_count += 1
        self._sent_ms[self._request_count] = now_ms
        self._sent_ms.pop(self._request_count - _REQUESTS_REMEMBERED, None)
        return self._request_count

    def extend(self, number: int) -> bool:
        """Take the grant of a request, and tell whether it was news."""
        ends_ms = self._sent_ms.pop(number, -self.length_ms) + self.length_ms
        if ends_ms <= self.ends_ms:
            return False
        self.ends_ms = ends_ms
        return True
