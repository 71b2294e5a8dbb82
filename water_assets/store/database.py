"""Reading the DuckDB file. A run never writes to it, but swaps in a new one, so readers and runs do not meet."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from water_assets.errors import UserError
from water_assets.store.format import check_format

DATABASE_FILE = "water.duckdb"


@contextmanager
def connect(output: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the tables in an output folder."""
    path = output / DATABASE_FILE
    check_format(output)
    if not path.is_file():
        raise UserError(f"{path}: there are no tables yet. Make them with `water-assets run`.")
    with ExitStack() as stack:
        try:
            connection = _open(path)
        except duckdb.Error:
            # A notebook that opened the file for writing locks readers out, but not a copy.
            copy = shutil.copyfile(path, Path(stack.enter_context(TemporaryDirectory()), DATABASE_FILE))
            try:
                connection = _open(copy)
            except duckdb.Error:
                raise UserError(f"{path}: damaged. `water-assets run` rebuilds it.") from None
        yield stack.enter_context(connection)


def query(output: Path, sql: str, parameters: Sequence[object] = ()) -> list[dict[str, Any]]:
    with connect(output) as connection:
        cursor = connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def _open(path: Path) -> duckdb.DuckDBPyConnection:
    # `duckdb.connect(path)` would reuse a file that this process still has open, though a run has since replaced it.
    connection = duckdb.connect()
    try:
        connection.execute(f"ATTACH {quote_text(str(path))} AS water (READ_ONLY); USE water")
        connection.execute("SET enable_progress_bar = false")  # it would be drawn among the results
    except duckdb.Error:
        connection.close()
        raise
    return connection


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
