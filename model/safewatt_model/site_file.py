"""Loading and saving site files."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from safewatt_model import toml_text
from safewatt_model.errors import InputError
from safewatt_model.files import replacing
from safewatt_model.schema import Location, check_version, read_document, validate
from safewatt_model.site import SITE_VERSION, Charger, Device, Site, Zone
from safewatt_model.tables import Layout, Row, read_table

_LAYOUTS = {
    key: Layout(tuple(kind.model_fields), ("x", "y"), ("id", "x", "y", "z"))
    for key, kind in (("chargers", Charger), ("devices", Device))
}
_LAYOUTS["zones"] = Layout(
    tuple(Zone.model_fields), ("x", "y", "threshold"), ("id", "x", "y", "threshold", "radius")
)


def load_site(path: str | PathLike[str]) -> Site:
    """Read a TOML or JSON site file and the tables that it names. Raises InputError."""
    path = Path(path)
    document = read_document(path)
    check_version(path, document, SITE_VERSION)
    document.setdefault("name", path.stem)
    tables: dict[str | int, tuple[Path, list[Row]]] = {}
    for key, layout in _LAYOUTS.items():
        if isinstance(document.get(key), str):
            table_path = path.parent / document[key].replace("\\", "/")
            if not table_path.is_file():
                raise InputError(path, key, f"the table {str(table_path)!r} does not exist")
            rows = read_table(table_path, layout)
            tables[key] = table_path, rows
            document[key] = [row.values for row in rows]

    def locate(location: Location) -> tuple[Path, str] | None:
        match location:
            case (key, int(index), *column) if key in tables:
                table_path, rows = tables[key]
                return table_path, ", ".join([f"line {rows[index].line}", *map(str, column)])
            case (key,) if key in tables:
                return tables[key][0], ""
        return None

    return validate(Site, document, path, locate)


def save_site(site: Site, path: str | PathLike[str]) -> None:
    """Write a site as one file: JSON if the name ends in `.json`, and otherwise TOML."""
    path = Path(path)
    with replacing(path) as file:
        file.write(site_as_json(site) if path.suffix.lower() == ".json" else site_as_toml(site))


def site_as_json(site: Site) -> str:
    return json.dumps(_document(site), indent=2, ensure_ascii=False) + "\n"


def site_as_toml(site: Site) -> str:
    document = _document(site)
    lines = toml_text.assignments({"version": SITE_VERSION, "name": site.name})
    for key in _LAYOUTS:
        rows = [f"  {toml_text.literal(entry)}," for entry in document.get(key, [])]
        if rows or key != "zones":
            lines += ["", f"{key} = [", *rows, "]"]
    lines += ["", "[limit]", *toml_text.assignments(document["limit"])]
    for name, model in document["models"].items():
        lines += ["", f"[models.{toml_text.key(name)}]", *toml_text.assignments(model)]
    return "\n".join(lines) + "\n"


def _document(site: Site) -> dict[str, Any]:
    return {"version": SITE_VERSION, "name": site.name} | site.model_dump(exclude_defaults=True)
