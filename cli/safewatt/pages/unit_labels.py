"""The units of a site's figures. One in plain numbers has none that we could name."""

from safewatt_model.site import Site


def exposure_unit(site: Site) -> str:
    return "W/m²" if site.is_physical else ""


def power_unit(site: Site) -> str:
    return "W" if site.is_physical else ""


def energy_unit(site: Site) -> str:
    return "J" if site.is_physical else ""
