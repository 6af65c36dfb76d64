"""The command that makes up a site."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, Seed
from safewatt.text.layout import title
from safewatt_model.inputs.errors import InputError


class Layout(StrEnum):
    RANDOM = "random"
    GRID = "grid"
    HALL = "hall"
    TESTBED = "testbed"


def generate(
    layout: Annotated[Layout, typer.Argument(help="How the chargers stand.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .toml or .json file. Default: print it.")
    ] = None,
    chargers: Annotated[int | None, typer.Option(metavar="N", min=1, max=100_000)] = None,
    devices: Annotated[int | None, typer.Option(metavar="N", min=0, max=2_500_000)] = None,
    side: Annotated[float | None, typer.Option(metavar="METRES", help="The floor's width.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Write a made-up site to try things on."""
    from safewatt_model.site.file import site_as_json, site_as_toml
    from safewatt_model.site.generate import grid_site, hall_site, papers_testbed, random_site

    if side is not None and not 0 < side <= 1e6:
        raise InputError("--side", "", f"must be over 0 and at most 1,000,000 m, not {side:g}")
    if layout is Layout.TESTBED:
        if chargers or side:
            raise InputError("testbed", "", "has its own size; leave out --chargers and --side")
        site = papers_testbed(devices, seed)
    else:
        make = {Layout.RANDOM: random_site, Layout.GRID: grid_site}.get(layout, hall_site)
        site = make(chargers or 25, devices, side, seed)
    if out is None:
        print(site_as_json(site) if as_json else site_as_toml(site), end="")
        return
    safewatt.save_site(site, out)
    written = {"file": str(out), "chargers": len(site.chargers), "devices": len(site.devices)}
    print(json.dumps(written) if as_json else f"Wrote {title(site)} to {out}")
