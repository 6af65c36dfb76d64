"""A scenario's events, checked against the site and put in order, before anything runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safewatt_model import mixing, physics
from safewatt_model.errors import InputError, suggestion
from safewatt_model.schema import MisplacedError, validate
from safewatt_model.site import Site
from safewatt_model.tasks import devices_with_tasks
from safewatt_sim.scenario import Event, Scenario


@dataclass(frozen=True)
class Step:
    event: Event
    site: Site  # as it stands after the event, with retired chargers still on its list


def ready_for(site: Site, scenario: Scenario) -> Site:
    """Return the site that a run starts from.

    In real units, its background covers the chargers that are yet to join. They will be heard
    beyond their ranges, by chargers that never learn of them.
    """
    joining = [e.charger for e in scenario.events if e.charger and e.charger.model in site.models]
    if not (site.is_physical and joining):
        return site
    sources = physics.sources_of(site.varied(chargers=(*site.chargers, *joining)))
    try:
        background = physics.background_for(site, sources)
    except InputError as error:
        raise InputError(
            scenario.source, "events", f"once all have joined, {error.cause}"
        ) from None
    return site.varied(limit=site.limit.with_derived(background=background))


def timeline(site: Site, scenario: Scenario) -> list[Step]:
    """Return the steps from a site that is `ready_for` them.

    Raises InputError, naming the entry, for an event that cannot happen when it is due.
    """
    steps = []
    retired: set[str] = set()
    for number, event in sorted(enumerate(scenario.events, 1), key=lambda each: each[1].at_s):
        try:
            _check_chargers(event, site, retired)
            site = _after(event, site)
            if event.device and {"energy", "deadline_s"} & event.device.model_fields_set:
                devices_with_tasks(site)
        except InputError as error:
            place = f"events, entry {number} ({event.do} at {event.at_s:g} s)"
            raise InputError(scenario.source, place, error.cause) from None
        if event.do == "retire":
            retired.update(event.chargers)
        steps.append(Step(event, site))
    return steps


def _check_chargers(event: Event, site: Site, retired: set[str]) -> None:
    _require_known("charger", event.chargers + event.to, [each.id for each in site.chargers])
    for charger in event.chargers:
        if event.do == "restart" and charger in retired:
            cause = f"{charger!r} was retired; it can come back only by joining under a new id"
            raise InputError("", "", cause)


def _require_known(kind: str, ids: tuple[str, ...], known: list[str]) -> None:
    for each in ids:
        if each not in known:
            raise InputError("", "", f"unknown {kind} {each!r}{suggestion(each, known)}")


def _after(event: Event, site: Site) -> Site:
    change: dict[str, Any]
    if event.charger:
        change = {"chargers": (*site.chargers, event.charger)}
    elif event.threshold and site.is_physical:
        limit = site.limit.model_copy(update={"threshold": event.threshold, "standard": None})
        change = {"limit": limit.with_derived(threshold=event.threshold / (limit.margin or 1))}
    elif event.threshold:
        change = {"limit": site.limit.model_dump() | {"threshold": event.threshold}}
    elif event.do == "add_device":
        change = {"devices": (*site.devices, event.device)}
    elif moved := event.device:
        _require_known("device", (moved.id,), [each.id for each in site.devices])
        given = {key: value for key, value in moved if key in moved.model_fields_set}
        devices = [d.model_copy(update=given) if d.id == moved.id else d for d in site.devices]
        change = {"devices": tuple(devices)}
    elif event.devices:
        _require_known("device", event.devices, [each.id for each in site.devices])
        change = {"devices": tuple(each for each in site.devices if each.id not in event.devices)}
    else:
        return site
    if site.is_physical:
        return _checked(site.varied(**change), event)
    return validate(Site, dict(site) | change, Path())


def _checked(site: Site, event: Event) -> Site:
    """Check a site without deriving its numbers again: running agents keep their ranges."""
    try:
        mixing.check_density((), event.threshold or 0)
        site.check_entries()
        site.check_room()
    except MisplacedError as error:
        raise InputError("", "", str(error)) from None
    return site
