"""What the commands that go on serving have in common."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from safewatt_agent.cpython import logs
from safewatt_agent.cpython.logs import log
from safewatt_model.inputs.errors import InputError, choose

if TYPE_CHECKING:
    from safewatt import Site
    from safewatt_sim.runs.real_time import Show

Listen = Annotated[
    str | None,
    typer.Option(metavar="[HOST:]PORT", help="The page's address. Default: a free loopback port."),
]


LogLevel = Annotated[
    str | None,
    typer.Option(metavar="LEVEL", help="debug, info, warning or error. Default: info."),
]
LogFormat = Annotated[str | None, typer.Option(metavar="FORM", help="text or json. Default: text.")]

Metrics = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT", help="Serve /metrics and /healthz there. Default: nowhere."
    ),
]


def metrics_address(address: str | None) -> tuple[str, int] | None:
    """Refuse now an address that cannot be listened at."""
    from safewatt_broker.mqtt.listening import listening_socket, split_address

    if address is None:
        return None
    host, port = split_address("--metrics", address)
    if not port:
        raise InputError("--metrics", "", f"needs a port, as in 127.0.0.1:9464, not {address!r}")
    listening_socket("--metrics", host, port).close()
    return host, port


def start_log(level: str | None, form: str | None) -> None:
    for option, given, choices in (
        ("--log-level", level, logs.LEVELS),
        ("--log-format", form, logs.FORMATS),
    ):
        if given is not None:
            choose(
                option.removeprefix("--").replace("-", " "), given.lower(), dict.fromkeys(choices)
            )
    logs.start_logging(level, form)


def tell(line: str) -> None:
    """Say what the user must see at any level of the log, and no log should keep."""
    with suppress(OSError):
        print(line, file=sys.stderr)


@contextmanager
def showing_simulation(site: "Site", site_path: Path, listen: str | None) -> Iterator["Show"]:
    """Take the port before any fleet starts, and give what serves the page once one has."""
    from safewatt.pages.live.access import Access
    from safewatt.pages.live.data import Scenery
    from safewatt.pages.live.server import serving
    from safewatt_broker.control.live_view import LiveView
    from safewatt_broker.deployment.ports import in_thread

    scenery = Scenery.of(site, site_path)
    with Access(listen) as access:
        yield lambda fleet: serving(
            access,
            LiveView(replace(fleet.ports(log), compute=in_thread), fleet.emitted_by),
            scenery,
            tell,
        )
