"""What a report says, before any markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from safewatt.pages.report.replay import Json, Replay


@dataclass(frozen=True)
class Verdict:
    tone: Literal["safe", "warning", "unsafe"]
    word: str
    reason: str


@dataclass(frozen=True)
class Fact:
    name: str
    figure: str
    remark: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Report:
    name: str
    subject: str  # what was done, and to how large a site
    verdict: Verdict
    facts: Sequence[Fact]
    replay: Replay | None
    tables: Sequence[Table]  # one without rows is left out
    assumptions: Sequence[str]
    outcomes: Sequence[tuple[str, str, float]] = ()  # of a campaign: seed, verdict and share
    timeline: Json | None = None  # of a run
