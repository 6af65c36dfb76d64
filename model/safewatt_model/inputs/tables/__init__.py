"""Tables of chargers, devices, zones, powers or readings, as spreadsheets and people save them."""

from safewatt_model.inputs.tables.layout import Layout, Row, Table
from safewatt_model.inputs.tables.reading import load_table

__all__ = ["Layout", "Row", "Table", "load_table"]
