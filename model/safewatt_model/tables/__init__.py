"""Tables of chargers, devices, zones, powers or readings, as spreadsheets and people save them."""

from safewatt_model.tables.layout import Layout, Row, Table
from safewatt_model.tables.reading import load_table

__all__ = ["Layout", "Row", "Table", "load_table"]
