"""A setting of every charger, with the referee's verdict on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from safewatt_model.field import Field
from safewatt_model.search import highest_load

RESULT_VERSION = 1


@dataclass(frozen=True)
class Result:
    """A setting, what it delivers, and whether it is proved safe."""

    power: dict[str, float]  # for each charger, a fraction of its full power
    utility: float
    peak: float  # a proved upper bound on exposure
    peak_at: tuple[float, float]
    threshold: float
    safe: bool

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints. `check` takes it back as a saved result."""
        return {"version": RESULT_VERSION} | vars(self)


def judge(field: Field, power: Mapping[str, float]) -> Result:
    """Prove a setting safe over the whole plane, or find the spot where it is not."""
    fractions = field.as_array(power)
    peak = highest_load(field, fractions)
    x, y = (peak.place + field.origin if peak.load > 0 else field.origin).round(7).tolist()
    return Result(
        power=dict(zip(field.ids, fractions.tolist(), strict=True)),
        utility=field.utility(fractions),
        peak=field.site.limit.exposure(peak.bound),
        peak_at=(x, y),
        threshold=field.site.limit.threshold,
        safe=peak.bound <= 1,
    )
