"""What the commands that go on serving have in common."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_sim.runs.real_time import Show

Listen = Annotated[
    str | None,
    typer.Option(metavar="[HOST:]PORT", help="The page's address. Default: a free loopback port."),
]


def log(line: str) -> None:
    with suppress(OSError):  # a full disk or a closed pipe is no reason to stop serving
        print(line, file=sys.stderr)


@contextmanager
def showing_simulation(site: "Site", site_path: Path, listen: str | None) -> Iterator["Show"]:
    """Take the port before any fleet starts, and give what serves the page once one has."""
    from safewatt.pages.live.access import Access
    from safewatt.pages.live.data import Scenery
    from safewatt.pages.live.server import serving
    from safewatt_broker.control.live_view import LiveView

    scenery = Scenery.of(site, site_path)
    with Access(listen) as access:
        yield lambda fleet: serving(
            access, LiveView(fleet.ports(log), fleet.emitted_by), scenery, log
        )
