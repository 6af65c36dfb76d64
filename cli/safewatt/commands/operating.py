"""Commands for a deployed fleet."""

import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, FleetPath, SitePath, blaming
from safewatt.commands.serving import Listen, log
from safewatt.main import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import fleets
from safewatt_model.errors import InputError

if TYPE_CHECKING:
    from safewatt_broker.record import FleetFolder
    from safewatt_broker.survey import IsDone

Wait = Annotated[
    int, typer.Option(metavar="SECONDS", min=1, help="The longest to wait for every charger.")
]
_PASSWORD_VARIABLE = "SAFEWATT_HOME_ASSISTANT_PASSWORD"


def status(fleet: FleetPath, wait: Wait = 3, as_json: AsJson = False) -> None:
    """Show each charger's level and state, when it was last seen, and whom it waits for."""
    from safewatt_broker import survey

    _survey(_folder(fleet), survey.has_answered, wait, as_json, "")


def stop(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """Switch every transmitter off, until `resume`. It outlasts reboots."""
    from safewatt_broker import console, survey

    console.set_stopped(_folder(fleet), True)
    _survey(_folder(fleet), survey.has_taken_halt, wait, as_json, "the stop")


def resume(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """End a stop."""
    from safewatt_broker import console, survey

    console.set_stopped(_folder(fleet), False)
    _survey(_folder(fleet), survey.has_taken_halt, wait, as_json, "the resume")


def update(fleet: FleetPath, site_path: SitePath, wait: Wait = 15, as_json: AsJson = False) -> None:
    """Give the fleet the limit, the devices and the tasks of a changed site file."""
    from safewatt_broker import console, survey
    from safewatt_hardware.drivers import describe

    with blaming(site_path):
        console.update(_folder(fleet), safewatt.load_site(site_path), site_path, describe)
    _survey(_folder(fleet), survey.has_taken_order, wait, as_json, "the update")


def retire(
    fleet: FleetPath,
    chargers: Annotated[list[str], typer.Argument(metavar="ID...", help="Unplug them first.")],
    as_json: AsJson = False,
) -> None:
    """Give your word that chargers are unplugged for good, so that others may take their share."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker import console, survey
    from safewatt_broker.status import Roll

    folder = _folder(fleet)
    record = folder.load()
    # A moved charger's old self is retired with it, and has another label.
    labels = set(map(Roll.of(record).ids.get, record.names_of(fleet, chargers)))
    try:
        statuses = run_until_signalled(survey.survey(folder, survey.has_answered, 2))
    except InputError:
        statuses = []  # with no broker to ask, the operator's word is all that there is
    for each in statuses:
        if each.id in labels and each.state not in ("silent", "retired"):
            raise InputError(fleet, f"charger {each.id!r}", "is still answering; unplug it first")
    console.retire(folder, chargers)
    print(json.dumps({"retired": chargers}) if as_json else f"Retired {', '.join(chargers)}")


def live(
    fleet: FleetPath,
    site_path: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Draw its devices, zones and floor plan too."),
    ] = None,
    listen: Listen = None,
) -> None:
    """Serve a page that follows the fleet on a map, with stop and resume, until Ctrl-C."""
    import asyncio

    from safewatt.pages.live.data import Scenery
    from safewatt.pages.live.door import Door
    from safewatt.pages.live.server import serving
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.lookout import DeployedLookout

    async def serve(door: Door) -> None:
        async with serving(door, DeployedLookout(_folder(fleet), log), scenery, log):
            await asyncio.Event().wait()

    scenery = Scenery.of(safewatt.load_site(site_path), site_path) if site_path else None
    with Door(listen) as door, suppress(KeyboardInterrupt):
        run_until_signalled(serve(door))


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
) -> None:
    """Show the fleet's chargers and a stop switch in Home Assistant, until Ctrl-C."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker.address import split_broker_url
    from safewatt_broker.bridge import Bridge
    from safewatt_broker.discovery import Discovery
    from safewatt_broker.lookout import DeployedLookout
    from safewatt_model.files import read_text

    async def serve() -> None:
        await Bridge(DeployedLookout(folder, log), discovery, address, log).run()

    folder, address = _folder(fleet), split_broker_url(broker, schemes=("mqtt", "mqtts"))
    discovery = Discovery(folder.load(), prefix)
    password = read_text(password_file).removesuffix("\n") if password_file else address.password
    address = address._replace(password=password or os.environ.get(_PASSWORD_VARIABLE, ""))
    if address.password and not address.username:
        raise InputError("--broker", "", "a password needs a user, as in mqtt://USER@HOST")
    with suppress(KeyboardInterrupt):
        run_until_signalled(serve())


def _folder(fleet: Path) -> "FleetFolder":
    from safewatt_broker.record import FleetFolder

    return FleetFolder(fleet)


def _survey(
    folder: "FleetFolder", is_done: "IsDone", wait_s: int, as_json: bool, what: str
) -> None:
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker import survey

    try:
        with progress_line("Asking the chargers"):
            statuses = run_until_signalled(survey.survey(folder, is_done, wait_s))
    except InputError as error:
        saved = f". No charger has confirmed {what}; it is saved, and goes out when the broker runs"
        raise InputError(error.source, error.place, error.cause + (what and saved)) from None
    unconfirmed = [each.id for each in statuses if not each.has_confirmed]
    if as_json:
        print(json.dumps({"chargers": list(map(asdict, statuses)), "unconfirmed": unconfirmed}))
    else:
        print(fleets.of_statuses(statuses, unconfirmed, what))
    if unconfirmed:
        raise typer.Exit(EXIT_UNSAFE)
