"""A site in real units as a fleet has it, which may be more than the site file knows of."""

from collections.abc import Sequence

from safewatt_broker.fleet.record import FleetRecord, Member
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.quantities import Derived
from safewatt_model.physics.standards import STANDARDS
from safewatt_model.physics.tail import Source
from safewatt_model.site import Limit, Model, Site, datasheets
from safewatt_model.site.cut_off import cut_off


def as_deployed(site: Site, record: FleetRecord, overshoots: Sequence[float]) -> Site:
    """Return the site with the fleet's own default ranges.

    Agents of release 0.1 know no ceilings. While there are any, the background covers the tail of
    all in service at full power.
    `overshoots` tells for each charger by what factor its hardware may pass its model.
    """
    _check_units(site, record)
    if not site.is_physical:
        return site
    site = site.varied(models=_with_former_ranges(site, record))
    if not any(member.legacy for member in record.in_service):
        return site
    remedy = "upgrade the agents of release 0.1, which know no ceilings"
    return cut_off(site, remedy, _sources(site, record, overshoots))


def _with_former_ranges(site: Site, record: FleetRecord) -> dict[str, Model]:
    """A default range depends on all the chargers, and a new one would make each join anew."""
    former = {member.charger.model: member.model for member in record.in_service}
    models = dict(site.models)
    for name, model in site.models.items():
        if isinstance(model.range, Derived) and name in former:
            models[name] = model.with_derived(range=former[name].range)
    return models


def _sources(site: Site, record: FleetRecord, overshoots: Sequence[float]) -> list[Source]:
    """Return the site's chargers, those that it no longer lists, and the moved at both places."""
    sources = {
        (charger.id, charger.x, charger.y): source._replace(strength=source.strength * overshoot)
        for charger, source, overshoot in zip(
            site.chargers, datasheets.sources_of(site), overshoots, strict=True
        )
    }
    for member in record.in_service:
        charger, told = member.charger, member.config.emitter
        old = Source.of(
            charger.x, charger.y, told.alpha, told.range_m, told.clearance_m, told.keep_out_m
        )
        key = charger.id, charger.x, charger.y
        sources[key] = old.or_else(sources.get(key, old))
    return list(sources.values())


def _check_units(site: Site, record: FleetRecord) -> None:
    """A new limit goes to chargers that still count in the old way, so it must mean no more."""
    for member in record.in_service:
        if member.model.is_physical != site.is_physical:
            cause = "a fleet cannot change between plain numbers and real units"
        elif _weight(member, site.limit) > _weight(member, record.limit):
            cause = f"charger {member.charger.id!r} would count too small a share of the new limit"
        else:
            continue
        raise InputError("", "models", f"{cause}; switch the fleet off and provision a new folder")


def _weight(member: Member, limit: Limit) -> float:
    """Return what a W/m2 from a member has to count as, under a limit."""
    if not limit.standard:
        return 1.0
    try:
        own = STANDARDS[limit.standard].density(member.model.frequency or 0)
    except ValueError as error:
        raise InputError("", "limit", f"charger {member.charger.id!r}: {error}") from None
    return round(limit.threshold * (limit.margin or 1) / own, 9)
