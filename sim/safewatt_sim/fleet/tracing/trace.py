"""A run's events, kept for its report, and written as JSON Lines if there is a file."""

import heapq
import json
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from typing import Any, TextIO

TRACE_VERSION = 1

Line = dict[str, Any]


class Detail(IntEnum):
    POWER = 0
    DECISIONS = 1  # questions and elections, for the report alone
    MESSAGES = 2  # those, and each message, in the file too


class Trace:
    def __init__(self, file: TextIO | None, site_name: str, detail: Detail = Detail.POWER) -> None:
        self.events: list[Line] = []  # all but messages
        self._file = file
        self.detail = detail
        self._is_over = False
        self._foreseen: list[tuple[float, int, Line]] = []
        self._order = count()
        self.write(0.0, "start", version=TRACE_VERSION, site=site_name)

    def write(self, at_s: float, event: str, **details: object) -> None:
        if not self._is_over:
            self.events.append(line := {"t": at_s, "event": event} | details)
            self._put(line)

    def write_decision(self, at_s: float, event: str, **details: object) -> None:
        if self.detail == Detail.MESSAGES:
            self.write(at_s, event, **details)
        elif not self._is_over:
            self.events.append({"t": at_s, "event": event} | details)

    def write_traffic(self, at_s: float, event: str, **details: object) -> None:
        if not self._is_over:
            self._put({"t": at_s, "event": event} | details)

    def foresee(self, at_s: float, event: str, /, **details: object) -> None:
        """Write a line when its time has come. A timer for it could reorder the run's own."""
        if self.detail == Detail.MESSAGES:
            line = {"t": at_s, "event": event} | details
            heapq.heappush(self._foreseen, (at_s, next(self._order), line))

    def end(self, at_s: float) -> None:
        """Close the record of a run that has reached its end."""
        self.write(at_s, "end")
        self._is_over = True

    def _put(self, line: Line) -> None:
        if self._file:
            while self._foreseen and self._foreseen[0][0] <= line["t"]:
                self._file.write(json.dumps(heapq.heappop(self._foreseen)[2]) + "\n")
            self._file.write(json.dumps(line) + "\n")


@dataclass(frozen=True)
class Onlooker:
    """What a part of a fleet needs to write of it."""

    trace: Trace
    now_s: Callable[[], float]
    units: Callable[[], dict[str, str]]  # by their names on the wire
