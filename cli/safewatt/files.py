"""The API for site and scenario files."""

from os import PathLike

from safewatt.arguments import PATH, SITE, require
from safewatt_model.site import Site
from safewatt_model.site import file as site_file
from safewatt_sim.scenarios import file as scenario_file


def load_site(path: str | PathLike[str]) -> Site:
    """Read a TOML or JSON site file, and the tables that it names. Raises InputError."""
    require(path=(path, PATH))
    return site_file.load_site(path)


def save_site(site: Site, path: str | PathLike[str]) -> None:
    """Write a site as one file: JSON if the name ends in .json, and otherwise TOML."""
    require(site=(site, SITE), path=(path, PATH))
    site_file.save_site(site, path)


def load_scenario(path: str | PathLike[str]) -> scenario_file.Scenario:
    """Read a TOML or JSON scenario file. Raises InputError."""
    require(path=(path, PATH))
    return scenario_file.load_scenario(path)
