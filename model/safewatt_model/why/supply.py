"""What devices get, beside what they need."""

import numpy as np

from safewatt_model.field import Field, Floats
from safewatt_model.referee.result import SHORT_TOLERANCE, Supply, WorstServed


def supply_of(field: Field, power: Floats) -> Supply:
    """A device that states no least power has what it needs if it gets any."""
    devices = field.site.devices
    if not devices:
        return Supply(count=0, met=0, with_least_power=0, unpowered=0, worst=None)
    received = field.usable(devices, power)
    needed = np.array([each.least_power or 0.0 for each in devices])
    has_need = needed > 0
    margins = np.where(has_need, received / np.where(has_need, needed, 1), np.inf)
    worst = int(margins.argmin() if has_need.any() else received.argmin())
    return Supply(
        count=len(devices),
        met=int(((received > 0) & (margins >= 1 - SHORT_TOLERANCE)).sum()),
        with_least_power=int(has_need.sum()),
        unpowered=int((received <= 0).sum()),
        worst=WorstServed(
            id=devices[worst].id,
            power=float(received[worst]),
            least_power=float(needed[worst]) or None,
            margin=float(margins[worst]) if has_need.any() else None,
        ),
    )


def supply_in_words(supply: Supply, unit: str = "") -> tuple[str, str]:
    """Return how many have enough, and who is worst off."""
    if not (worst := supply["worst"]):
        return "There are none", ""
    what = "what they need" if supply["with_least_power"] else "some power"
    amount = f"{worst['power']:.3g} {unit}".rstrip()
    if (margin := worst["margin"]) is None:
        remark = f"{worst['id']} gets the least, {amount}; none has a least_power"
    else:
        # Rounding must not make enough of too little.
        share = f"{min(margin, 0.999):.1%}" if margin < 1 - SHORT_TOLERANCE else f"{margin:.0%}"
        remark = f"{worst['id']} has the worst margin: {amount}, {share} of its need"
    return f"{supply['met']:,} of {supply['count']:,} get {what}", remark
