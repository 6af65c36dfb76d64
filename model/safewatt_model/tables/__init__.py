"""Tables of chargers, devices, zones, powers or readings, as spreadsheets and people save them."""

from pathlib import Path

from safewatt_model.tables.layout import Layout, Row, Table
from safewatt_model.tables.projection import project
from safewatt_model.tables.reading import load_table

__all__ = ["Layout", "Row", "Table", "load_table", "read_table"]


def read_table(path: Path, layout: Layout) -> list[Row]:
    """Return the rows of a table that stands alone, less their empty cells, in metres."""
    table = load_table(path, layout)
    project([table])
    return table.rows
