"""Reading blocks from a file whose rows can only be decoded whole."""

from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Window
from water_assets.sources.formats.base import Raster

_SHELF_ROWS = 64
_MARGIN_PX = 256  # for halos


class Strips:
    """Keeps the rows that a row of blocks shares, which would otherwise be decoded again for every block.

    Rows are kept in shelves, cut to the columns that the site needs. What is kept never changes what is read.
    """

    def __init__(self, raster: Raster, columns: range) -> None:
        self._raster, self._lock = raster, Lock()
        strip_rows = raster.strip_rows or 1
        self._rows = -(-_SHELF_ROWS // strip_rows) * strip_rows
        self._needed_width = len(columns)
        self._kept = (
            Window(0, columns.start, raster.grid.height, len(columns)).pad(_MARGIN_PX).clip(raster.grid.shape.yx)
        )
        self._tallest_read = 0
        self._shelves: dict[tuple[int, int], NDArray[Any]] = {}  # by layer and first row
        self._unread: dict[tuple[int, int], int] = {}  # how many of a shelf's pixels nobody has asked for yet

    def read(self, indexes: tuple[int, ...], window: Window) -> NDArray[Any]:
        if window.overlap(self._kept) != window:
            return self._raster.read(indexes, window)
        spans = [
            Window(top, self._kept.col, self._rows, self._kept.width).overlap(self._kept)
            for top in range(window.row // self._rows * self._rows, window.row + window.height, self._rows)
        ]
        with self._lock:
            self._forget(indexes, window)
            shelves = [self._shelf(indexes, span, window) for span in spans]
        values = np.empty((len(indexes), *window.shape), shelves[0][0].dtype)
        for span, layers in zip(spans, shelves, strict=True):
            part = span.overlap(window)
            for target, layer in zip(values, layers, strict=True):
                target[part.within(window)] = layer[part.within(span)]
        return values

    def _shelf(self, indexes: tuple[int, ...], span: Window, window: Window) -> list[NDArray[Any]]:
        if missing := tuple(dict.fromkeys(index for index in indexes if (index, span.row) not in self._shelves)):
            for index, layer in zip(missing, self._raster.read(missing, span), strict=True):
                self._shelves[index, span.row] = layer
                self._unread[index, span.row] = span.height * self._needed_width
        part = span.overlap(window)
        for index in indexes:
            self._unread[index, span.row] -= part.height * part.width
        return [self._shelves[index, span.row] for index in indexes]

    def _forget(self, indexes: tuple[int, ...], window: Window) -> None:
        """Drop rows above the window: at once if all were read, else when no slower thread can still want them."""
        self._tallest_read = max(self._tallest_read, window.height)
        reach = 2 * (self._tallest_read + self._rows)
        for key in [key for key in self._shelves if key[0] in indexes]:
            rows_above = window.row - key[1] - self._rows
            if (rows_above >= 0 and self._unread[key] <= 0) or abs(rows_above) > reach:
                del self._shelves[key], self._unread[key]
