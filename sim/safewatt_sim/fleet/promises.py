"""What has been promised of the transmitters so far, for the referee to hold them to.

Each change of the limit or the zones is a new *edition* of the site. A unit may be using any
edition since the last that it confirmed, or that a command said it had.
"""

from collections.abc import Sequence

from safewatt_broker.fleet.record import FleetRecord
from safewatt_model.field import Field
from safewatt_model.referee.result import judge
from safewatt_model.referee.runs import Referee
from safewatt_model.referee.windows import WindowReferee
from safewatt_model.site import Site, Zone


class Promises:
    """`sites` are as the run begins, and after each event. The last has every unit."""

    def __init__(self, first: Field, sites: Sequence[Site]) -> None:
        self._zones = list(dict.fromkeys(zone for site in sites for zone in site.zones))
        whole = first.site.varied(chargers=sites[-1].chargers, zones=tuple(self._zones))
        is_same = (len(whole.chargers), whole.zones) == (len(first), first.site.zones)
        self.referee = Referee(first if is_same else Field(whole))
        # With pulses, the first judges the duty cycles, and this one what is really emitted.
        self.windows = WindowReferee(self.referee.field) if whole.is_pulsed else None
        self.untrue: list[str] = []
        self.editions = [first.site]
        self._oldest = dict.fromkeys(self.referee.field.ids, 0)  # that each unit may be using
        self._lit: set[str] = set()
        self._stopped_at_s: float | None = None
        for unit in self._oldest if not is_same else ():
            self._allow(0.0, unit)

    def observe(self, now_s: float, unit: str, power: float) -> None:
        if power and self._stopped_at_s is not None:
            self.deny(now_s, f"stop was confirmed at {self._stopped_at_s:.1f} s", f"{unit} came on")
            self._stopped_at_s = None
        (self._lit.add if power else self._lit.discard)(unit)
        if self.windows:
            self.windows.observe(now_s, unit, power)

    # Editions.

    def publish(self, now_s: float, site: Site) -> None:
        latest = self.editions[-1]
        if (site.limit.threshold, site.zones) != (latest.limit.threshold, latest.zones):
            self.editions.append(site)
            for unit in self._oldest:
                self._allow(now_s, unit)

    def is_latest(self, record: FleetRecord) -> bool:
        return _has_limits_of(record, self.editions[-1])

    def has_confirmed(self, unit: str) -> bool:
        return self._oldest[unit] == len(self.editions) - 1

    def confirm(self, now_s: float, unit: str) -> None:
        self._oldest[unit] = len(self.editions) - 1
        self._allow(now_s, unit)

    def install(self, now_s: float, unit: str, record: FleetRecord) -> None:
        """Hold a new unit to the edition that is in the record."""
        numbers = [n for n, each in enumerate(self.editions) if _has_limits_of(record, each)]
        self._oldest[unit] = numbers[-1] if numbers else 0
        self._allow(now_s, unit)

    def _allow(self, now_s: float, unit: str) -> None:
        editions = self.editions[self._oldest[unit] :]
        zones = [all(_keeps(edition, zone) for edition in editions) for zone in self._zones]
        threshold = max(each.limit.threshold for each in editions)
        self.referee.allow(now_s, unit, threshold, zones)
        if self.windows:
            self.windows.allow(now_s, unit, threshold, zones)

    # Claims.

    def claim_stopped(self, now_s: float, is_lasting: bool) -> None:
        if self._lit:
            self.deny(now_s, "stop was confirmed", f"{min(self._lit)} was on")
        elif is_lasting:
            self._stopped_at_s = now_s

    def end_stop(self) -> None:
        self._stopped_at_s = None

    def claim_safe(self, now_s: float, command: str, record: FleetRecord) -> None:
        whole = self.referee.field.site.varied(limit=record.limit, zones=record.zones)
        if not judge(Field(whole), self.referee.power).safe:
            self.deny(now_s, f"{command} said that the record's limits held", "they did not")

    def deny(self, now_s: float, claim: str, truth: str) -> None:
        self.untrue.append(f"{claim}, and at {now_s:.1f} s {truth}")


def _has_limits_of(record: FleetRecord, site: Site) -> bool:
    return (record.limit.threshold, record.zones) == (site.limit.threshold, site.zones)


def _keeps(site: Site, zone: Zone) -> bool:
    """Tell whether a site's limit is nowhere in a zone above the zone's."""
    alike = [
        each for each in site.zones if (each.circle, each.outline) == (zone.circle, zone.outline)
    ]
    return min([site.limit.threshold, *(each.threshold for each in alike)]) <= zone.threshold
