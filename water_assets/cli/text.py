"""Rows, counts and paths as the commands print them."""

from collections.abc import Iterable, Sequence
from numbers import Number
from pathlib import Path

import click

MOST_ITEMS_SHOWN = 4


def print_table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    cells = [list(names), *([_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.rjust if any(_is_number(row[at]) for row in rows) else str.ljust for at in range(len(names))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        click.echo(
            "  ".join(align(cell, width) for align, cell, width in zip(aligners, row, widths, strict=True)).rstrip()
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def _text(value: object) -> str:
    if isinstance(value, list):
        shown = [_text(item) for item in value[:MOST_ITEMS_SHOWN]]
        return f"[{', '.join(shown + ['...'] * (len(value) > MOST_ITEMS_SHOWN))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return text if text.isprintable() else repr(text)[1:-1]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown_path(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
