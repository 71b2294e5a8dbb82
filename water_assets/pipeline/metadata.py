"""What the UI shows of a date and of a table."""

import re
from base64 import b64encode
from pathlib import Path
from typing import Any

import dagster as dg

from water_assets.report.previews import thumbnail
from water_assets.store.models import Model
from water_assets.store.records import Record

MOST_FILES_LISTED = 3


def record_metadata(record: Record, output: Path) -> dict[str, Any]:
    metadata = {name: _value(value) for name, value in record.facts.items() if _is_shown(value)}
    results = [name for name in record.files if not name.startswith((".", "tables/"))]
    if results:
        more = f" and {len(results) - MOST_FILES_LISTED} more" if len(results) > MOST_FILES_LISTED else ""
        metadata["files"] = ", ".join(results[:MOST_FILES_LISTED]) + more
    if picture := next((name for name in results if re.search(r"/(water|flood)/[^/]+\.tif$", name)), None):
        png = b64encode(thumbnail(output / picture)).decode()
        metadata["preview"] = dg.MetadataValue.md(f"![preview](data:image/png;base64,{png})")
    notes = {"nothing to make": record.skipped, "warnings": " ".join(record.warnings)}
    return metadata | {name: text for name, text in notes.items() if text}


def _is_shown(value: object) -> bool:
    if isinstance(value, str):
        return bool(value) and not re.fullmatch("[0-9a-f]{32}", value)  # a digest means nothing to a reader
    return isinstance(value, int | float) or (isinstance(value, list) and all(isinstance(item, str) for item in value))


def _value(value: Any) -> Any:
    return ", ".join(value) if isinstance(value, list) else float(f"{value:.5g}") if isinstance(value, float) else value


def model_metadata(model: Model, summary: dict[str, Any]) -> dict[str, Any]:
    columns = [dg.TableColumn(name, kind, model.columns.get(name)) for name, kind in summary["columns"]]
    metadata = {"dagster/row_count": summary["rows"], "dagster/column_schema": dg.TableSchema(columns)}
    if summary["rows"]:
        header = [_plain(column.name) for column in columns]
        rows = [header, ["---"] * len(columns), *([_plain(cell) for cell in row] for row in summary["first_rows"])]
        metadata["first_rows"] = dg.MetadataValue.md("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return metadata


def _plain(text: str) -> str:
    """Users' text must not turn into links, pictures or HTML."""
    return re.sub(r"([\\`*_\[\]<>|!&~:])", r"\\\1", " ".join(text.split()))
