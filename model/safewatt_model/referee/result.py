"""A setting of every charger, with the referee's verdict on it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from safewatt_model.field import Field, Floats
from safewatt_model.referee.regions import Region, regions_of
from safewatt_model.referee.search import highest_load, highest_load_in

RESULT_VERSION = 1
# A device that lacks no more than this share of its least power has it.
SHORT_TOLERANCE = 1e-6


class ZoneVerdict(TypedDict):
    """What a result says of the whole plane, for one zone."""

    threshold: float
    peak: float
    peak_at: tuple[float, float]
    safe: bool


class Shortfall(TypedDict):
    """What a device needs, and the less that it gets."""

    least_power: float
    power: float


class Reason(TypedDict):
    """Why a charger is under full power: in a word, and in a sentence that says what would help."""

    cause: str
    text: str


class WorstServed(TypedDict):
    id: str
    power: float
    least_power: float | None
    margin: float | None  # power, as a multiple of the least


class Supply(TypedDict):
    """Counts of devices, and the one with the worst margin, or else with the least power."""

    count: int
    met: int
    with_least_power: int
    unpowered: int
    worst: WorstServed | None


@dataclass(frozen=True)
class Result:
    """A setting, what it delivers, and whether it is proved safe."""

    power: dict[str, float]  # for each charger, a fraction of its full power
    utility: float
    peak: float  # a proved upper bound on exposure
    peak_at: tuple[float, float]
    threshold: float
    safe: bool  # on the whole plane, and in every zone
    zones: dict[str, ZoneVerdict] = dataclasses.field(default_factory=dict, kw_only=True)
    short: dict[str, Shortfall] = dataclasses.field(default_factory=dict, kw_only=True)
    # With a harvester, each device's watts of DC.
    harvested: dict[str, float] | None = dataclasses.field(default=None, kw_only=True)
    # `judge` leaves these out, since planners call it often. `why.reasons.explained` adds them.
    why: dict[str, Reason] = dataclasses.field(default_factory=dict, kw_only=True)
    devices: Supply | None = dataclasses.field(default=None, kw_only=True)
    warnings: list[str] = dataclasses.field(default_factory=list, kw_only=True)

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints. `check` takes it back as a saved result."""
        fields = {"version": RESULT_VERSION} | vars(self)
        if self.harvested is None:
            del fields["harvested"]
        return fields


def judge(field: Field, power: Mapping[str, float]) -> Result:
    """Prove a setting safe on the plane and in each zone, or find the spot where it is not."""
    fractions = field.as_array(power)
    peak = highest_load(field, fractions)
    x, y = (peak.place + field.origin if peak.load > 0 else field.origin).round(7).tolist()
    zones = {each.zone.id: _judge_zone(each, field, fractions) for each in regions_of(field)}
    return Result(
        power=dict(zip(field.ids, fractions.tolist(), strict=True)),
        utility=field.utility(fractions),
        peak=field.site.limit.exposure(peak.bound),
        peak_at=(x, y),
        threshold=field.site.limit.threshold,
        safe=peak.bound <= 1 and all(zone["safe"] for zone in zones.values()),
        zones=zones,
        short=_shortfalls(field, fractions),
        harvested=_harvested(field, fractions),
    )


def _judge_zone(region: Region, field: Field, power: Floats) -> ZoneVerdict:
    peak = highest_load_in(region, field, power)
    x, y = (peak.place + field.origin).round(7).tolist()
    return ZoneVerdict(
        threshold=region.zone.threshold,
        peak=region.limit.exposure(peak.bound),
        peak_at=(x, y),
        safe=peak.bound <= 1,
    )


def _shortfalls(field: Field, power: Floats) -> dict[str, Shortfall]:
    devices = [device for device in field.site.devices if device.least_power]
    if not devices:
        return {}
    usable = field.usable(devices, power).tolist()
    return {
        device.id: Shortfall(least_power=device.least_power, power=received)
        for device, received in zip(devices, usable, strict=True)
        if device.least_power and received < device.least_power * (1 - SHORT_TOLERANCE)
    }


def _harvested(field: Field, power: Floats) -> dict[str, float] | None:
    if not field.site.harvester:
        return None
    devices = field.site.devices
    usable = field.usable(devices, power).tolist()
    return {device.id: watts for device, watts in zip(devices, usable, strict=True)}


def judge_array(field: Field, power: Floats) -> Result:
    return judge(field, dict(zip(field.ids, power.tolist(), strict=True)))
