"""A site in real units for those who follow chargers only within range, and know no ceilings."""

from collections.abc import Iterable

from safewatt_model.inputs.errors import InputError
from safewatt_model.physics.tail import Source, tail_of
from safewatt_model.site import Site, datasheets


class CutOffSite(Site):
    """Its background covers all that is emitted beyond the ranges, at full power."""

    @property
    def has_whole_field(self) -> bool:
        return False


def cut_off(site: Site, remedy: str, sources: Iterable[Source] | None = None) -> Site:
    """Cover the tail of `sources`, or of the site's chargers. Raises InputError with `remedy`."""
    if not site.has_whole_field:
        return site
    others = datasheets.other_sources(site)
    tail = tail_of(datasheets.sources_of(site) if sources is None else sources)
    room = min([site.limit.threshold, *(zone.threshold for zone in site.zones)]) - others
    if tail >= room:
        cause = (
            f"at full power the chargers may add {tail:g} W/m2 beyond their ranges, and the "
            f"strictest limit has room for {room:.3g}; {remedy}"
        )
        raise InputError("", "limit", cause)
    limit = site.limit.with_derived(background=others + tail)
    return CutOffSite.model_construct(None, **dict(site, limit=limit))
