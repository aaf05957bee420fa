"""Reading a table as people save it, and writing one safely."""

from metro_des.tables.reader import read_table
from metro_des.tables.table import Column, Table, fold
from metro_des.tables.writer import replacing, write_csv

__all__ = ["Column", "Table", "fold", "read_table", "replacing", "write_csv"]
