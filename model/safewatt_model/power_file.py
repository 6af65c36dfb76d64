"""A setting to check: a saved result, or a table of `id,power`."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from safewatt_model.errors import InputError, suggestion
from safewatt_model.files import read_text
from safewatt_model.result import RESULT_VERSION
from safewatt_model.schema import check_version, read_document
from safewatt_model.site import Site
from safewatt_model.tables import Layout, read_table

_LAYOUT = Layout(known=("id", "power"), required=("power",), without_header=("id", "power"))


def load_power(path: str | PathLike[str], site: Site) -> dict[str, float]:
    """Read the power of every charger of `site`. Raises InputError."""
    path = Path(path)
    if not read_text(path).lstrip().startswith("{"):
        rows = read_table(path, _LAYOUT)
        cells = [
            (f"line {r.line}", str(r.values.get("id", "")), r.values.get("power")) for r in rows
        ]
        return checked_power(str(path), cells, site)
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
            isinstance(fraction, int | float) and 0 <= fraction <= 1
        ):
            cause = f"the power of {charger!r} must be from 0 to 1, not {fraction!r:.60}"
            raise InputError(source, place, cause)
        power[charger] = float(fraction)
    if missing := [repr(charger) for charger in ids if charger not in power]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(source, "", f"gives no power for {', '.join(missing[:5])}{more}")
    return power
