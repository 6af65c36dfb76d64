"""Settings over time as the steps of a replay, with as many proofs as the site's size allows."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safewatt.pages.report.replay import Json, Replay
from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import judge
from safewatt_planner.progress import Progress

# A proof's cost grows with the chargers, so a replay may prove this many of those in all.
_CHARGERS_PROVED = 12_000
_LEAST_PROOFS = 12
_NOT_YET_CONFIRMED = (
    "Over the new limit. Until every charger has confirmed that, the earlier one applies."
)


@dataclass(frozen=True)
class Instant:
    at_s: float
    label: str
    field: Field
    power: Floats
    states: dict[int, Json] = dataclasses.field(default_factory=dict)  # by charger's index
    is_key: bool = False  # so it must have a proof of its own
    is_excused: bool = False  # the referee found no breach, under a limit that was changing


def add_instants(
    replay: Replay, instants: Sequence[Instant], progress: Progress | None, left_out: int = 0
) -> None:
    """`left_out` counts the instants at which power changed, and which are not given."""
    most = max(_CHARGERS_PROVED // len(instants[-1].field), _LEAST_PROOFS)
    proved = spread(len(instants), most) | {n for n, each in enumerate(instants) if each.is_key}
    for number, instant in enumerate(instants):
        if progress:
            progress(f"Writing the report: step {number + 1} of {len(instants)}")
        _add(replay, instant, number in proved)
    replay.is_unbroken = len(proved) == len(instants) and not left_out
    replay.note = "The peak is a proved upper bound, worked out anew at every change of power."
    if not replay.is_unbroken:
        replay.note = (
            f"The slider has {len(instants):,} of {len(instants) + left_out:,} changes. The dots "
            f"are proved upper bounds at {len(proved):,} of them, and say nothing of the time "
            "between. The verdict covers all of that time."
        )


def spread(count: int, most: int) -> set[int]:
    """Choose at most `most` of `count` numbers evenly, with the first and the last."""
    return set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist())


def _add(replay: Replay, instant: Instant, should_prove: bool) -> None:
    field, power = instant.field, instant.power.tolist()
    more: Json = {"at_s": instant.at_s, "states": instant.states}
    if not should_prove:
        gain = field.utility(instant.power)
        finding = "This step has no bound of its own here. The verdict covers it."
        replay.add_unjudged(instant.label, field.site, power, gain=gain, finding=finding, **more)
        return
    result = judge(field, dict(zip(field.ids, power, strict=True)))
    if instant.is_excused and result.peak > result.threshold:
        more |= {"tone": "warning", "finding": _NOT_YET_CONFIRMED}
    replay.add(instant.label, field.site, result, **more)
