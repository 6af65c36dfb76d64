"""A published figure beside a measured one, and the verdict that follows from the two."""

import math
from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import NamedTuple, SupportsFloat

from safewatt_papers.common.figures import Sweep

_TOLERANCE = 0.1  # of the published figure
_AS_STATED = "We tried the set-up as it is stated. More runs may change this."


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    UNDER_A_READING = "reproduced under a reading"
    CANNOT_HOLD = "cannot hold"
    OPEN = "open"


class Sense(Enum):
    """Whether a measured figure must be near the published one, or on one side of it."""

    ABOUT = 0
    AT_LEAST = 1
    AT_MOST = -1


class Reading(NamedTuple):
    """A figure measured under another way to read the paper, and the text that supports it."""

    basis: str
    measured: SupportsFloat


class Bound(NamedTuple):
    """What no algorithm can pass under the paper's set-up."""

    why: str
    least: SupportsFloat = -math.inf
    most: SupportsFloat = math.inf


@dataclass(frozen=True)
class Claim:
    claim: str
    published: float
    measured: float
    verdict: Verdict
    ours: float | None  # our own measure, where `measured` is that of a reading
    note: str  # the reading, the bound, or what was tried


def weighed(
    claim: str,
    published: float,
    ours: SupportsFloat | None,
    reading: Reading | None = None,
    *,
    sense: Sense = Sense.ABOUT,
    bound: Bound | None = None,
    tried: str = "",
) -> Claim:
    """Give the first verdict that the figures bear out. A claim needs `ours`, a reading or both."""

    def matches(figure: float) -> bool:
        excess = figure - published
        is_near = abs(excess) <= _TOLERANCE * abs(published)
        return is_near if sense == Sense.ABOUT else excess * sense.value >= 0

    plain = None if ours is None else _rounded(ours)
    if plain is not None and matches(plain):
        return Claim(claim, published, plain, Verdict.REPRODUCED, None, "")
    if reading:
        measured, beside = _rounded(reading.measured), plain
    elif plain is None:
        raise ValueError(f"nothing was measured for {claim!r}")
    else:
        measured, beside = plain, None
    if reading and matches(measured):
        verdict, note = Verdict.UNDER_A_READING, reading.basis
    elif bound and published > float(bound.most):
        verdict, note = Verdict.CANNOT_HOLD, f"At most {_rounded(bound.most):g}: {bound.why}"
    elif bound and published < float(bound.least):
        verdict, note = Verdict.CANNOT_HOLD, f"At least {_rounded(bound.least):g}: {bound.why}"
    else:
        verdict = Verdict.OPEN
        note = tried or (f"We tried this. {reading.basis}" if reading else _AS_STATED)
    return Claim(claim, published, measured, verdict, beside, note)


def within_epsilon(name: str, sweep: Sweep, method: str, optimum: str) -> Claim:
    """Weigh a theorem's ratio of 1 - epsilon, over a sweep of epsilon."""
    losses = sweep.under(method, optimum) / sweep.points
    claim = f"By epsilon: {name}'s loss as a share of epsilon, at most, %"
    return weighed(claim, 100, losses.max(), sense=Sense.AT_MOST)


def _rounded(figure: SupportsFloat) -> float:
    return float(f"{float(figure):.4g}") + 0.0
