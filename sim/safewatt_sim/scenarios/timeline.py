"""A scenario's events, checked against the site and put in order, before anything runs.

A *unit* is a transmitter at a place. A charger that is moved or replaced becomes a new unit, whose
id has a number added, as in "c1 (2)". An event that names a charger means its latest unit.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safewatt_model.inputs.errors import InputError, suggestion
from safewatt_model.inputs.schema import MisplacedError, validate
from safewatt_model.site import Charger, Site, unit_rules
from safewatt_model.tasks import devices_with_tasks
from safewatt_sim.scenarios.file import Event, Scenario


@dataclass(frozen=True)
class Step:
    event: Event
    on_units: Event  # the same, with units in the place of chargers
    site: Site  # as it stands after the event. It lists every unit so far, the newest last
    listed: dict[str, Charger]  # the operator's site file then, by unit


def listed_at_first(site: Site) -> dict[str, Charger]:
    """Give each a simulated driver that tells its hardware from any other."""
    return {c.id: c.model_copy(update={"driver": _driver(n)}) for n, c in enumerate(site.chargers)}


def timeline(site: Site, scenario: Scenario) -> list[Step]:
    """Raises InputError, naming the entry, for an event that cannot happen when it is due."""
    steps, story = [], _Story(site)
    for number, event in sorted(enumerate(scenario.events, 1), key=lambda each: each[1].at_s):
        try:
            steps.append(story.after(event))
        except InputError as error:
            place = f"events, entry {number} ({event.do} at {event.at_s:g} s)"
            raise InputError(scenario.source, place, error.cause) from None
    for number, expected in enumerate(scenario.expect, 1):
        try:
            _require_known("charger", expected.off + expected.on, list(units_of(site, steps)))
        except InputError as error:
            raise InputError(scenario.source, f"expect, entry {number}", error.cause) from None
    return steps


def units_of(site: Site, steps: list[Step]) -> dict[str, list[str]]:
    """Return the units that each charger has been, by its id."""
    ids = {charger.id: charger.id for charger in site.chargers}
    ids |= {unit: charger.id for step in steps for unit, charger in step.listed.items()}
    units: dict[str, list[str]] = {}
    for unit, charger_id in ids.items():
        units.setdefault(charger_id, []).append(unit)
    return units


class _Story:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._listed = listed_at_first(site)
        self._selves = {charger.id: [charger.id] for charger in site.chargers}  # units, by id
        self._retired: set[str] = set()

    def after(self, event: Event) -> Step:
        _require_known("charger", event.chargers + event.to, list(self._selves))
        if event.do == "restart" and (retired := self._retired.intersection(event.chargers)):
            cause = f"{min(retired)!r} was retired; it can come back only by joining under a new id"
            raise InputError("", "", cause)
        units = {key: self._units(getattr(event, key)) for key in ("chargers", "to")}
        if event.do in ("retire", "unlist"):
            self._retired.update(event.chargers if event.do == "retire" else ())
            self._listed = {k: v for k, v in self._listed.items() if v.id not in event.chargers}
        elif event.charger or event.do == "rename_charger":
            self._add_unit(event)
        elif change := _change_of(event, self._site):
            self._site = _changed(self._site, change, event)
        if event.device and {"energy", "deadline_s"} & event.device.model_fields_set:
            devices_with_tasks(self._site)
        return Step(event, event.model_copy(update=units), self._site, self._listed)

    def _units(self, ids: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(self._selves[each][-1] for each in ids)

    def _add_unit(self, event: Event) -> None:
        site, old_unit = self._site, None
        if event.do == "join" and event.charger:
            charger = event.charger
        else:
            old_unit = self._listed_unit(event.charger.id if event.charger else event.chargers[0])
            given = (
                event.charger.model_dump(exclude_unset=True) if event.charger else {"id": event.id}
            )
            charger = self._listed[old_unit].model_copy(update=given)
        selves = self._selves.setdefault(charger.id, [])
        is_same_id = event.do in ("move_charger", "replace_charger")
        places = {(each.x, each.y) for each in site.chargers if each.id in selves}
        if is_same_id and (charger.x, charger.y) in places:
            raise InputError("", "", f"{charger.id!r} has already been at that place")
        unit = f"{charger.id} ({len(selves) + 1})" if is_same_id else charger.id
        chargers = (*site.chargers, charger.model_copy(update={"id": unit, "driver": None}))
        self._site = _changed(site, {"chargers": chargers}, event)
        is_new_hardware = old_unit is None or event.do == "replace_charger"
        driver = _driver(len(chargers)) if is_new_hardware else self._listed[old_unit or ""].driver
        self._listed = {key: each for key, each in self._listed.items() if key != old_unit}
        self._listed[unit] = charger.model_copy(update={"driver": driver})
        selves.append(unit)

    def _listed_unit(self, charger_id: str) -> str:
        _require_known("charger", (charger_id,), [each.id for each in self._listed.values()])
        return self._selves[charger_id][-1]


def _driver(number: int) -> str:
    return f"simulated://{number}"


def _require_known(kind: str, ids: tuple[str, ...], known: list[str]) -> None:
    for each in ids:
        if each not in known:
            raise InputError("", "", f"unknown {kind} {each!r}{suggestion(each, known)}")


def _change_of(event: Event, site: Site) -> dict[str, Any]:
    if event.do == "add_device":
        return {"devices": (*site.devices, event.device)}
    if moved := event.device:
        _require_known("device", (moved.id,), [each.id for each in site.devices])
        given = {key: value for key, value in moved if key in moved.model_fields_set}
        devices = [d.model_copy(update=given) if d.id == moved.id else d for d in site.devices]
        return {"devices": tuple(devices)}
    if event.devices:
        _require_known("device", event.devices, [each.id for each in site.devices])
        return {"devices": tuple(each for each in site.devices if each.id not in event.devices)}
    if event.do == "remove_zone":
        _require_known("zone", (event.id or "",), [each.id for each in site.zones])
        return {"zones": tuple(each for each in site.zones if each.id != event.id)}
    return _change_of_limits(event, site)


def _change_of_limits(event: Event, site: Site) -> dict[str, Any]:
    change, margin = dict[str, Any](), site.limit.margin or 1
    if event.threshold and site.is_physical:
        limit = site.limit.model_copy(update={"threshold": event.threshold, "standard": None})
        change["limit"] = limit.with_derived(threshold=event.threshold / margin)
    elif event.threshold:
        change["limit"] = site.limit.model_dump() | {"threshold": event.threshold}
    if zone := event.zone:
        zone = zone.with_derived(threshold=zone.threshold / margin) if site.is_physical else zone
        change["zones"] = (*(each for each in site.zones if each.id != zone.id), zone)
    return change


def _changed(site: Site, change: dict[str, Any], event: Event) -> Site:
    """In real units, derive nothing again: running agents keep their ranges."""
    if not site.is_physical:
        return validate(Site, dict(site) | change, Path())
    site = site.varied(**change)
    try:
        unit_rules.check_density((), event.threshold or 0)
        unit_rules.check_density((), event.zone.threshold if event.zone else 0)
        site.check_entries()
        site.check_room()
        site.check_pulses()
    except MisplacedError as error:
        raise InputError("", "", str(error)) from None
    return site
