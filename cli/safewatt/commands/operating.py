"""Commands for a deployed fleet."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import safewatt
from safewatt.commands.common import AsJson, FleetPath, SitePath, blaming, site_file
from safewatt.commands.serving import Listen, LogFormat, LogLevel, start_log, tell
from safewatt.exit_codes import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import fleets
from safewatt_agent.cpython.logs import log
from safewatt_model.inputs.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine

    from safewatt_broker.control.ports import OperatorPorts
    from safewatt_broker.fleet.folder import FleetFolder
    from safewatt_broker.fleet.journal import Command
    from safewatt_broker.monitoring.status import FleetStatus

Wait = Annotated[
    int, typer.Option(metavar="SECONDS", min=1, help="The longest to wait for every charger.")
]
_PASSWORD_VARIABLE = "SAFEWATT_HOME_ASSISTANT_PASSWORD"


def status(fleet: FleetPath, wait: Wait = 3, as_json: AsJson = False) -> None:
    """Show each charger's level and state, and whether those levels are proved safe."""
    from safewatt_broker.control import commands

    _finish("status", as_json, lambda: commands.status(_ports(fleet), wait))


def stop(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """Switch every transmitter off, until `resume`. It outlasts reboots."""
    from safewatt_broker.control import commands
    from safewatt_broker.deployment.ports import ports_for_stop

    def begin() -> "Coroutine[Any, Any, FleetStatus]":
        ports, record = ports_for_stop(_folder(fleet), log)
        return commands.stop(ports, wait, record)

    _finish("stop", as_json, begin)


def resume(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """End a stop."""
    from safewatt_broker.control import commands

    _finish("resume", as_json, lambda: commands.resume(_ports(fleet, "resume"), wait))


def update(fleet: FleetPath, site_path: SitePath, wait: Wait = 15, as_json: AsJson = False) -> None:
    """Give the fleet the limit, the zones, the devices and the tasks of a changed site file."""
    from safewatt_broker.control import commands

    file = site_file(site_path)
    with blaming(site_path):
        _finish("update", as_json, lambda: commands.update(_ports(fleet, "update"), wait, file))


def retire(
    fleet: FleetPath,
    chargers: Annotated[list[str], typer.Argument(metavar="ID...", help="Unplug them first.")],
    old: Annotated[
        bool, typer.Option("--old", help="Only what had this id before it was moved or replaced.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Give your word that chargers are unplugged for good, so that others may take their share."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.control import commands

    try:
        with progress_line("Listening for them"):
            is_checked = run_until_signalled(
                commands.retire(_ports(fleet, "retire"), chargers, old)
            )
    except InputError as error:
        raise InputError(error.source or fleet, error.place, error.cause) from None
    if as_json:
        print(json.dumps({"retired": chargers, "checked": is_checked}))
    if not (as_json and is_checked):
        print(fleets.of_retiring(chargers, is_checked), file=sys.stderr if as_json else sys.stdout)


def live(
    fleet: FleetPath,
    site_path: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Draw its devices, zones and floor plan too."),
    ] = None,
    listen: Listen = None,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Serve a page that follows the fleet on a map, with stop and resume, until Ctrl-C."""
    import asyncio

    from safewatt.pages.live.access import Access
    from safewatt.pages.live.data import Scenery
    from safewatt.pages.live.server import serving
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.control.live_view import LiveView

    async def serve(access: Access) -> None:
        async with serving(access, LiveView(_ports(fleet, through="the live page")), scenery, tell):
            await asyncio.Event().wait()

    start_log(log_level, log_format)
    scenery = Scenery.of(safewatt.load_site(site_path), site_path) if site_path else None
    with Access(listen) as access, suppress(KeyboardInterrupt):
        run_until_signalled(serve(access))


def home_assistant(
    fleet: FleetPath,
    broker: Annotated[
        str,
        typer.Option(metavar="URL", help="Home Assistant's broker: mqtt[s]://[USER@]HOST[:PORT]."),
    ],
    password_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"Holds its password. Or set ${_PASSWORD_VARIABLE}."),
    ] = None,
    prefix: Annotated[
        str, typer.Option(metavar="TOPIC", help="Home Assistant's discovery prefix.")
    ] = "homeassistant",
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Show the fleet's chargers and a stop switch in Home Assistant, until Ctrl-C."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.control.live_view import LiveView
    from safewatt_broker.home_assistant.bridge import Bridge
    from safewatt_broker.home_assistant.discovery import Discovery
    from safewatt_broker.mqtt.address import split_broker_url
    from safewatt_model.inputs.files import read_text

    async def serve() -> None:
        view = LiveView(_ports(fleet, through="Home Assistant"))
        await Bridge(view, discovery, address, log).run()

    start_log(log_level, log_format)
    folder, address = _folder(fleet), split_broker_url(broker, schemes=("mqtt", "mqtts"))
    discovery = Discovery(folder.load(), prefix)
    password = read_text(password_file).removesuffix("\n") if password_file else address.password
    address = address._replace(password=password or os.environ.get(_PASSWORD_VARIABLE, ""))
    if address.password and not address.username:
        raise InputError("--broker", "", "a password needs a user, as in mqtt://USER@HOST")
    with suppress(KeyboardInterrupt):
        run_until_signalled(serve())


def _folder(fleet: Path) -> "FleetFolder":
    from safewatt_broker.fleet.folder import FleetFolder

    return FleetFolder(fleet)


def _ports(fleet: Path, command: "Command | None" = None, through: str = "") -> "OperatorPorts":
    from safewatt_broker.deployment.ports import ports_of
    from safewatt_broker.deployment.signing import Signer

    return ports_of(_folder(fleet), log, Signer.here(command, through))


def _finish(
    command: str, as_json: bool, begin: "Callable[[], Coroutine[Any, Any, FleetStatus]]"
) -> None:
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.fleet.folder import UnreadableRecordError
    from safewatt_broker.monitoring.status import FleetStatus

    try:
        with progress_line("Asking the chargers"):
            found = run_until_signalled(begin())
    except UnreadableRecordError as error:
        found = FleetStatus([], [], False, None, None, [str(error)])
    print(json.dumps(found.as_json()) if as_json else fleets.of_status(found, command))
    if found.problems:
        raise typer.Exit(EXIT_UNSAFE)
