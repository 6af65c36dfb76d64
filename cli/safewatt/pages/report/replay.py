"""The steps of a report's slider. Each holds only what has changed since the one before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from safewatt.pages.map.data import MapData, map_data
from safewatt.pages.report.words import breaches, percent, worst_share
from safewatt_model.referee.result import Result
from safewatt_model.site import Site

Json = dict[str, Any]


@dataclass
class Replay:
    title: str
    picture: str | None = None  # of the floor plan
    opening: int = -1  # the step that is shown first
    note: str = ""  # on how to read its charts
    gain_name: str = "Utility"
    is_unbroken: bool = False  # whether each peak holds until the next step
    events: list[Json] = field(default_factory=list)  # to mark on the charts, if steps have times
    _steps: list[Json] = field(default_factory=list)
    _extents: list[list[float]] = field(default_factory=list)
    _with_beams: dict[int, tuple[str, Site, Result]] = field(default_factory=dict)  # by step
    _site: Site | None = None
    _map: MapData = field(default_factory=dict)
    _power: dict[int, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, label: str, site: Site, result: Result, **more: object) -> None:
        """Add a setting that the referee has judged."""
        if any(result.power.values()) and any(
            site.model_of(each).is_shaped for each in site.chargers
        ):
            self._with_beams[len(self)] = label, site, result
        power = [result.power[charger.id] for charger in site.chargers]
        judged = {"gain": result.utility, "peak": result.peak, "peaks": _peaks(result)}
        self.add_unjudged(label, site, power, **(judged | _finding(site, result) | more))

    def add_unjudged(self, label: str, site: Site, power: Sequence[float], **more: object) -> None:
        drawn = self._map if site is self._site else map_data(site, self.picture)
        self._site = site
        self.add_drawn(label, drawn, power, **more)

    def add_drawn(self, label: str, drawn: MapData, power: Sequence[float], **more: object) -> None:
        changes = {at: each for at, each in enumerate(power) if each != self._power.get(at, 0)}
        self._power |= changes
        step: Json = {"label": label, "changes": list(changes.items())}
        if drawn is not self._map:
            step["site"] = _difference(self._map, drawn)
            self._map = drawn
            self._extents.append(drawn["extent"])
        self._steps.append(step | more)

    @property
    def from_the_side(self) -> tuple[str, Site, Result] | None:
        """The step to draw a side view of: the opening one, or else the last that has beams."""
        return self._with_beams.get(self.opening) or self._with_beams.get(
            max(self._with_beams, default=0)
        )

    def as_json(self) -> Json:
        peaks = [peak["at"] for step in self._steps for peak in step.get("peaks", ())]
        lefts, bottoms, rights, tops = zip(
            *self._extents, *((x, y, x, y) for x, y in peaks), strict=True
        )
        return {
            "steps": self._steps,
            "opening": self.opening % len(self),
            "extent": [min(lefts), min(bottoms), max(rights), max(tops)],
            "gain_name": self.gain_name,
            "is_unbroken": self.is_unbroken,
            "events": self.events,
        }


def _finding(site: Site, result: Result) -> Json:
    tone, finding = "safe", "Proved under the limit."
    if not result.safe:
        tone, finding = "unsafe", f"Exposure is {breaches(site, result)}."
    return {"tone": tone, "finding": finding, "share": worst_share(result)}


def _peaks(result: Result) -> list[Json]:
    """Mark the site's peak, and that of each zone that is over its own limit."""
    if not any(result.power.values()):
        return []
    marked = [("Peak", result.peak, result.threshold, result.peak_at)]
    marked += [
        ("Zone's peak", zone["peak"], zone["threshold"], zone["peak_at"])
        for zone in result.zones.values()
        if not zone["safe"]
    ]
    return [
        {"at": at, "text": f"{name} {percent(peak / threshold)}", "is_over": peak > threshold}
        for name, peak, threshold, at in marked
    ]


def _difference(before: Mapping[str, Any], after: Mapping[str, Any]) -> Json:
    """Give new values whole, and for a list of chargers or devices only the part that differs."""
    changed = {key: new for key, new in after.items() if key not in before or before[key] != new}
    lists = [key for key in ("chargers", "devices") if key in changed and key in before]
    splices = {key: _splice(before[key], changed.pop(key)) for key in lists}
    return {"values": changed, "splices": splices}


def _splice(before: list[Json], after: list[Json]) -> tuple[int, int, list[Json]]:
    """Return where to start, how many to take out, and what to put in."""
    start = _shared_count(before, after)
    end = _shared_count(before[start:][::-1], after[start:][::-1])
    return start, len(before) - start - end, after[start : len(after) - end]


def _shared_count(first: list[Json], second: list[Json]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((at for at, (one, other) in pairs if one != other), min(len(first), len(second)))
