"""The baseline that needs no planning: every charger at one level."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import Result, judge_array

_HALVINGS = 14


def best_common_level(field: Field) -> Result:
    """Return the highest safe level for all. A charger with steps takes the next one down."""

    def setting(level: float) -> Floats:
        steps = (each or (level,) for each in field.steps)
        return np.array([max(step for step in each if step <= level) for each in steps])

    full = judge_array(field, setting(1.0))
    if full.safe:
        return full
    # Load is in proportion to power, so without steps the first try is the answer.
    background = field.site.limit.background
    peaks = [
        (full.peak, full.threshold),
        *((z["peak"], z["threshold"]) for z in full.zones.values()),
    ]
    low = (1 - 1e-6) / max((peak - background) / (most - background) for peak, most in peaks)
    high, best = 1.0, judge_array(field, setting(low))
    for _ in range(_HALVINGS if any(field.steps) else 0):
        level = (low + high) / 2
        if (tried := judge_array(field, setting(level))).safe:
            low, best = level, tried
        else:
            high = level
    return best
