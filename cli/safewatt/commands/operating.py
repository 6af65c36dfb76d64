"""Commands for a deployed fleet."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import safewatt
from safewatt.commands.common import AsJson, FleetPath, SitePath, blaming
from safewatt.main import EXIT_UNSAFE
from safewatt.progress import progress_line
from safewatt.text import fleets
from safewatt_model.errors import InputError

if TYPE_CHECKING:
    from safewatt_broker.console import IsDone
    from safewatt_broker.record import FleetFolder

Wait = Annotated[
    int, typer.Option(metavar="SECONDS", min=1, help="The longest to wait for every charger.")
]


def status(fleet: FleetPath, wait: Wait = 3, as_json: AsJson = False) -> None:
    """Show each charger's level and state, when it was last seen, and whom it waits for."""
    from safewatt_broker import console

    _survey(_folder(fleet), console.has_answered, wait, as_json, "")


def stop(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """Switch every transmitter off, until `resume`. It outlasts reboots."""
    from safewatt_broker import console

    console.set_stopped(_folder(fleet), True)
    _survey(_folder(fleet), console.has_taken_halt, wait, as_json, "the stop")


def resume(fleet: FleetPath, wait: Wait = 10, as_json: AsJson = False) -> None:
    """End a stop."""
    from safewatt_broker import console

    console.set_stopped(_folder(fleet), False)
    _survey(_folder(fleet), console.has_taken_halt, wait, as_json, "the resume")


def update(fleet: FleetPath, site_path: SitePath, wait: Wait = 15, as_json: AsJson = False) -> None:
    """Give the fleet the limit, the devices and the tasks of a changed site file."""
    from safewatt_broker import console
    from safewatt_hardware.drivers import describe

    with blaming(site_path):
        console.update(_folder(fleet), safewatt.load_site(site_path), site_path, describe)
    _survey(_folder(fleet), console.has_taken_order, wait, as_json, "the update")


def retire(
    fleet: FleetPath,
    chargers: Annotated[list[str], typer.Argument(metavar="ID...", help="Unplug them first.")],
    as_json: AsJson = False,
) -> None:
    """Give your word that chargers are unplugged for good, so that others may take their share."""
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker import console

    folder = _folder(fleet)
    folder.load().names_of(fleet, chargers)
    try:
        statuses = run_until_signalled(console.survey(folder, console.has_answered, 2))
    except InputError:
        statuses = []  # with no broker to ask, the operator's word is all that there is
    for each in statuses:
        if each.id in chargers and each.state not in ("silent", "retired"):
            raise InputError(fleet, f"charger {each.id!r}", "is still answering; unplug it first")
    console.retire(folder, chargers)
    print(json.dumps({"retired": chargers}) if as_json else f"Retired {', '.join(chargers)}")


def _folder(fleet: Path) -> "FleetFolder":
    from safewatt_broker.record import FleetFolder

    return FleetFolder(fleet)


def _survey(
    folder: "FleetFolder", is_done: "IsDone", wait_s: int, as_json: bool, what: str
) -> None:
    from safewatt_agent.cpython.process import run_until_signalled
    from safewatt_broker import console

    try:
        with progress_line("Asking the chargers"):
            statuses = run_until_signalled(console.survey(folder, is_done, wait_s))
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
