"""Loading a document whose lists may stand in tables beside it."""

from collections.abc import Mapping
from pathlib import Path

from safewatt_model.errors import InputError
from safewatt_model.schema import EntryT, Location, check_version, read_document, validate
from safewatt_model.tables import Layout, Row, read_table


def load_with_tables(
    kind: type[EntryT], path: Path, version: int, layouts: Mapping[str, Layout]
) -> EntryT:
    """An error in a row names the table and its line. The name is by default the file's."""
    document = read_document(path)
    check_version(path, document, version)
    document.setdefault("name", path.stem)
    tables: dict[str | int, tuple[Path, list[Row]]] = {}
    for key, layout in layouts.items():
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

    return validate(kind, document, path, locate)
