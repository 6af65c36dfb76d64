"""Loading and saving site files."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from safewatt_model.inputs import toml_text
from safewatt_model.inputs.files import replacing
from safewatt_model.inputs.loading import load_with_tables
from safewatt_model.inputs.tables import Layout
from safewatt_model.site import SITE_VERSION, Charger, Device, Site, Zone
from safewatt_model.site.measured import KEYS, MeasuredLayout
from safewatt_model.site.size_limits import MAX_COUNTS

LAYOUTS = {
    key: Layout(tuple(kind.model_fields), ("x", "y"), ("id", "x", "y", "z"), MAX_COUNTS[key])
    for key, kind in (("chargers", Charger), ("devices", Device))
}
LAYOUTS["zones"] = Layout(
    tuple(Zone.model_fields),
    ("x", "y", "threshold"),
    ("id", "x", "y", "threshold", "radius"),
    MAX_COUNTS["zones"],
)
LAYOUTS["measured"] = MeasuredLayout(KEYS, KEYS, (), MAX_COUNTS["measured"])


def load_site(path: str | PathLike[str]) -> Site:
    """Read a TOML or JSON site file and the tables that it names. Raises InputError."""
    return load_with_tables(Site, Path(path), SITE_VERSION, LAYOUTS)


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
    for key in LAYOUTS:
        rows = [f"  {toml_text.literal(entry)}," for entry in document.get(key, [])]
        if rows or key in ("chargers", "devices"):
            lines += ["", f"{key} = [", *rows, "]"]
    lines += ["", "[limit]", *toml_text.assignments(document["limit"])]
    if site.floor_plan:
        lines += ["", "[floor_plan]", *toml_text.assignments(document["floor_plan"])]
    for name, model in document["models"].items():
        lines += ["", f"[models.{toml_text.key(name)}]", *toml_text.assignments(model)]
    return "\n".join(lines) + "\n"


def _document(site: Site) -> dict[str, Any]:
    return {"version": SITE_VERSION, "name": site.name} | site.model_dump(exclude_defaults=True)
