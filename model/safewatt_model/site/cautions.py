"""What needs attention in a site, whatever its setting."""

import math

from safewatt_model.site import measured
from safewatt_model.site.parts import SiteParts

_SOURCE_BASED_ONLY = (
    "The FCC does not accept averaging by a duty cycle for consumer devices (47 CFR 2.1091(d)(2)), "
    "so pulses do not meet its limit for the public, whatever is proved here."
)


def cautions_of(site: SiteParts) -> list[str]:
    is_refused = site.is_pulsed and site.limit.standard == "fcc-public"
    return [_SOURCE_BASED_ONLY] * is_refused + _of_patterns(site) + _of_measured(site)


def _of_patterns(site: SiteParts) -> list[str]:
    antennas = dict.fromkeys(model.antenna for model in site.models.values() if model.antenna)
    return [
        f"Pattern {antenna.fitted_to!r}: {caution}"
        for antenna in antennas
        for caution in antenna.cautions or ()
    ]


def _of_measured(site: SiteParts) -> list[str]:
    """In real units, a plain device counts at any distance. All others count only within range."""
    powers = measured.by_pair(site.measured, site.chargers, site.devices) if site.measured else {}
    lost = []
    for (row, column), received in powers.items():
        device, charger = site.devices[row], site.chargers[column]
        apart_m = math.dist((device.x, device.y), (charger.x, charger.y))
        needs_range = not site.has_whole_field or device.is_demanding or device.has_task
        if received and needs_range and apart_m > site.model_of(charger).range + 1e-6:
            lost.append((apart_m, charger, device))
    if not lost:
        return []
    apart_m, charger, device = max(lost, key=lambda each: each[0])
    others = f" In all, {len(lost):,} measured pairs are out of range." * (len(lost) > 1)
    return [
        f"The power measured from {charger.id!r} to {device.id!r} does not count, since they are "
        f"{apart_m:.4g} m apart and the range is {site.model_of(charger).range:g} m; give the "
        f"model {charger.model!r} a longer range.{others}"
    ]
