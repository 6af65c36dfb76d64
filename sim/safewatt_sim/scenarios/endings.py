"""When a fault is over: after its `for_s`, or through a later event."""

import math
from collections.abc import Iterator, Sequence

from safewatt_sim.scenarios.file import Event

_ENDED_BY = {
    **dict.fromkeys(("partition", "mute", "deafen", "loss_burst"), "heal"),
    "broker_down": "broker_up",
    "witness_down": "witness_up",
    "stop": "resume",
}


def end_of(event: Event, later: Sequence[Event]) -> float | None:
    """Return when a fault is over, if it is one that lasts, and ever ends."""
    end_s = max(end_for(charger, event, later) for charger in event.chargers or [""])
    return None if end_s == math.inf else end_s


def end_for(charger: str, event: Event, later: Sequence[Event]) -> float:
    own = [] if event.for_s is None else [event.at_s + event.for_s]
    return round(min([*own, *_endings(charger, event, later)], default=math.inf), 6)


def _endings(charger: str, event: Event, later: Sequence[Event]) -> Iterator[float]:
    for other in later:
        if other.do == _ENDED_BY.get(event.do):
            yield other.at_s
        elif event.do in ("crash", "power_cut", "pause") and charger in other.chargers:
            if other.do == "restart":
                yield other.at_s
            elif other.do in ("crash", "power_cut") and other.for_s is not None:
                yield other.at_s + other.for_s
