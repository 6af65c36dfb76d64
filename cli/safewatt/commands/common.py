"""Options and endings that commands share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from safewatt.exit_codes import EXIT_UNSAFE
from safewatt_model.inputs.errors import InputError

if TYPE_CHECKING:
    from safewatt import Result
    from safewatt_broker.fleet.revision import SiteFile

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="A TOML or JSON site file.")]
FleetPath = Annotated[Path, typer.Argument(metavar="DIR", help="A provisioned fleet's folder.")]
ChargerPath = Annotated[Path, typer.Argument(metavar="DIR/chargers/ID", help="A charger's folder.")]
OwnStrategy = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="Your own strategy. Default: the folder's."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same outcome.")]
Epsilon = Annotated[
    float | None,
    typer.Option(metavar="E", help="The error that a paper's method allows. Default: the paper's."),
]


@contextmanager
def blaming(site_path: Path) -> Iterator[None]:
    """Add the file to an error about a place in a site, which no longer knows where it is from."""
    try:
        yield
    except InputError as error:
        if error.source or not error.place:
            raise
        raise InputError(site_path, error.place, error.cause) from None


def _known_encoding(name: str | None) -> str | None:
    from safewatt_model.inputs.files import check_encoding

    return name and check_encoding(name, "--encoding")


Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", callback=_known_encoding, help="Of tables that are not Unicode: cp1251."
    ),
]


def site_file(path: Path) -> "SiteFile":
    """Load a site for a fleet with real drivers."""
    from safewatt_broker.fleet.revision import SiteFile
    from safewatt_hardware.drivers import describe
    from safewatt_model.site.file import load_site

    return SiteFile(load_site(path), path, describe)


def finish(result: "Result", text: str | None, has_failed: bool = False) -> None:
    print(json.dumps(result.as_json()) if text is None else text)
    if has_failed or not result.safe:
        raise typer.Exit(EXIT_UNSAFE)
