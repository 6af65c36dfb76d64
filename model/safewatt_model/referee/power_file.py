"""A setting to check: a saved result, or a table of `id,power`."""

import re
from collections.abc import Iterable
from numbers import Real
from os import PathLike
from pathlib import Path

from safewatt_model.inputs.errors import InputError, suggestion
from safewatt_model.inputs.files import read_bytes
from safewatt_model.inputs.schema import check_version, read_document
from safewatt_model.inputs.tables import Layout, load_table
from safewatt_model.inputs.tables.reading import file_and_sheet
from safewatt_model.referee.result import RESULT_VERSION
from safewatt_model.site import Site

_LAYOUT = Layout(known=("id", "power"), required=("power",), without_header=("id", "power"))
_RESULT_START = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*+\{")  # in any encoding


def load_power(path: str | PathLike[str], site: Site) -> dict[str, float]:
    """Read the power of every charger of `site`. Raises InputError."""
    path = Path(path)
    file, sheet = file_and_sheet(path)
    raw = read_bytes(file)  # once, since it may be a pipe
    if sheet or not _RESULT_START.match(raw):
        table = load_table(path, _LAYOUT, "power", raw)
        cells = [
            (table.place(row.line), str(row.values.get("id", "")), row.values.get("power"))
            for row in table.rows
        ]
        return checked_power(table.source, cells, site)
    if not path.is_file():
        raise InputError(path, "", "is a pipe, and a saved result must be a file")
    document = read_document(path)
    check_version(path, document, RESULT_VERSION)
    power = document.get("power")
    if not isinstance(power, dict):
        raise InputError(path, "power", "must be an object from charger ids to fractions")
    return checked_power(str(path), [("power", *item) for item in power.items()], site)


def checked_power(
    source: str, entries: Iterable[tuple[str, str, object]], site: Site
) -> dict[str, float]:
    """Check that `entries` of place, id and power give each charger one fraction."""
    ids = {charger.id: None for charger in site.chargers}
    power: dict[str, float] = {}
    for place, charger, fraction in entries:
        if charger not in ids:
            raise InputError(
                source, place, f"unknown charger {charger!r}{suggestion(charger, ids)}"
            )
        if charger in power:
            raise InputError(source, place, f"the id {charger!r} is repeated")
        if isinstance(fraction, bool) or not (
            isinstance(fraction, Real) and 0 <= float(fraction) <= 1
        ):
            cause = f"the power of {charger!r} must be from 0 to 1, not {fraction!r:.60}"
            raise InputError(source, place, cause)
        power[charger] = float(fraction)
    if missing := [repr(charger) for charger in ids if charger not in power]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(source, "", f"gives no power for {', '.join(missing[:5])}{more}")
    return power
