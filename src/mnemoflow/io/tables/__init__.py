"""The one reader for users' tables, and the format of our own."""

from mnemoflow.io.tables.reader import read_table
from mnemoflow.io.tables.results import load_table, save_table
from mnemoflow.io.tables.table import Table, column_key

__all__ = ["Table", "column_key", "load_table", "read_table", "save_table"]
