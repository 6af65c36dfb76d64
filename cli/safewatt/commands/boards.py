"""Commands that put the agent on a MicroPython board."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from safewatt.commands.common import ChargerPath, OwnStrategy
from safewatt.progress import progress_line

_WIFI_PASSWORD_VARIABLE = "SAFEWATT_WIFI_PASSWORD"


def flash(
    charger: ChargerPath,
    device: Annotated[str, typer.Option(metavar="PORT", help="The board's serial port.")] = "auto",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the bundle here, and to no board.")
    ] = None,
    wifi: Annotated[
        str | None,
        typer.Option(
            metavar="SSID", help=f"Its password is asked for, or ${_WIFI_PASSWORD_VARIABLE}."
        ),
    ] = None,
    guard_only: Annotated[
        bool, typer.Option("--guard-only", help="Leave its strategy to safewatt broker.")
    ] = False,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="The board has the agent frozen in; see freeze.")
    ] = False,
    board: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="Check that it fits: esp32, esp32-s3, pico-w, or a heap in kB."
        ),
    ] = None,
    strategy: OwnStrategy = None,
) -> None:
    """Compile the agent for MicroPython, and copy it to a board with one charger's folder."""
    from safewatt.boards.fit import Form
    from safewatt.boards.own_strategy import with_strategy
    from safewatt.bundle import copy_to_board, judge_fit, write_bundle

    password = os.environ.get(_WIFI_PASSWORD_VARIABLE)
    if wifi and password is None:
        password = typer.prompt(f"Password of {wifi}", hide_input=True, default="", err=True)
    with (
        TemporaryDirectory() as scratch,
        with_strategy(charger, strategy) as folder,
        progress_line("Compiling and copying"),
    ):
        fit = None if board is None else judge_fit(board, charger, folder, Form(guard_only, frozen))
        network = (wifi, password or "") if wifi else None
        write_bundle(folder, out or Path(scratch), network, guard_only, frozen)
        if out is None:
            copy_to_board(Path(scratch), device)
    print(f"Wrote {charger.name} to {out or 'the board'}" + (f". {fit}" if fit else ""))


def freeze(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write the agent's source and manifests, to freeze into a build of MicroPython."""
    from safewatt.boards.freezing import write_frozen_sources

    write_frozen_sources(out)
    print(f"Build MicroPython with FROZEN_MANIFEST={out.resolve() / 'esp32.py'}, or pico-w.py")
