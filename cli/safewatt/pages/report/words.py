"""Figures and phrases that several kinds of report use."""

import math

from safewatt.pages.unit_labels import exposure_unit
from safewatt.text.layout import counted, point, some
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.referee.result import Result
from safewatt_model.referee.search import PEAK_TOLERANCE
from safewatt_model.site import Site
from safewatt_model.site.averaging import as_a_mean

_PREFIXES = ("", "m", "µ", "n", "p")


def amount(value: float, unit: str = "", digits: int = 4) -> str:
    """Watts and joules take a prefix."""
    if unit in ("W", "J") and 0 < value < 1:
        thousands = min(math.ceil(-math.log10(value) / 3), len(_PREFIXES) - 1)
        value, unit = value * 1000**thousands, _PREFIXES[thousands] + unit
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:,.9g}" if rounded < 1e9 else f"{rounded:g}"
    return f"{text} {unit}".rstrip()


def exposure(site: Site, value: float) -> str:
    return amount(value, exposure_unit(site), digits=5)


def percent(share: float) -> str:
    """Rounding never takes a share onto 100%, from either side."""
    if not math.isclose(share, 1, rel_tol=1e-12):
        share = min(share, 0.9999) if share < 1 else max(share, 1.0001)
    return f"{100 * share:,.2f}".rstrip("0").rstrip(".") + "%"


def seconds(time_s: float) -> str:
    return f"{time_s:,.3f}".rstrip("0").rstrip(".") + " s"


def subject(what: str, site: Site) -> str:
    chargers, devices = counted(len(site.chargers), "charger"), counted(len(site.devices), "device")
    return f"{what} · {chargers}, {devices}"


def worst_share(result: Result) -> float:
    """Return the peak's share of the limit, or that of a zone's own limit if that is more."""
    zones = (zone["peak"] / zone["threshold"] for zone in result.zones.values())
    return max([result.peak / result.threshold, *zones])


def the_limit(site: Site) -> str:
    zones = ", and under each zone's own limit" if site.zones else ""
    limit, source = site.limit, ""
    if limit.standard:
        margin = f", with a margin of {limit.margin:.3g}" if limit.margin else ""
        source = f" from {STANDARDS[limit.standard].title}{margin}"
    return f"the limit of {exposure(site, limit.threshold)}{source}{zones}{as_a_mean(site)}"


def breaches(site: Site, result: Result) -> str:
    """Say how an unsafe result stands to its limits, as in "over the limit of 20 at (1, 2)"."""
    broken = [name for name, zone in result.zones.items() if not zone["safe"]]
    limits = []
    if result.peak > result.threshold or not broken:
        limits.append(f"the limit of {exposure(site, result.threshold)} at {point(result.peak_at)}")
    if len(broken) == 1:
        limits.append(f"the limit of the zone {broken[0]}")
    elif broken:
        limits.append(f"the limits of the zones {some(broken)}")
    # A peak is a bound, so one that only just passes a limit may stand for an exposure under it.
    is_certain = worst_share(result) > 1 + 2 * PEAK_TOLERANCE
    return ("over " if is_certain else "not proved to be under ") + " and ".join(limits)
