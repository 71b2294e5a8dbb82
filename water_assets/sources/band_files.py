"""One open file of a scene, read on the source's grid."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray
from odc.geo.geobox import GeoBox

from water_assets.errors import SceneError
from water_assets.science.blocks import Floats, Window
from water_assets.science.indices import OPTICAL_BANDS, RADAR_BANDS
from water_assets.sources.calibrate import calibrate
from water_assets.sources.formats import cannot_read, open_raster
from water_assets.sources.formats.base import Raster
from water_assets.sources.resample import Placement
from water_assets.sources.scene import BandRef


class BandFile:
    """Threads may share one. Whatever stops a read is a SceneError that names the file, never nodata."""

    def __init__(self, href: str, grid: GeoBox) -> None:
        self._href = href
        with self._failing_by_name():
            raster = open_raster(href)
        if None in (raster.grid.crs, grid.crs) and raster.grid.shape != grid.shape:
            raise SceneError(cannot_read(href, "it differs in size from the other bands, and has no georeference"))
        self.nodata, self.is_striped = raster.nodata, raster.strip_rows is not None
        self._pixels = Strips(raster) if self.is_striped else raster
        self._placement = Placement(raster.grid, grid)

    @contextmanager
    def _failing_by_name(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SceneError(cannot_read(self._href, error)) from error

    def raw(self, indexes: tuple[int, ...], window: Window) -> NDArray[Any] | None:
        """Stored numbers by nearest neighbour, NaN past the file's edge; None when the window misses the file."""
        with self._failing_by_name():
            return self._placement.nearest(lambda inside: self._pixels.read(indexes, inside), window)

    def calibrated(self, refs: Mapping[str, BandRef], window: Window) -> dict[str, Floats] | None:
        indexes = tuple(ref.index for ref in refs.values())

        def convert(raw: NDArray[Any]) -> list[Floats]:
            return [calibrate(band, one, ref, self.nodata) for (band, ref), one in zip(refs.items(), raw, strict=True)]

        if self._placement.is_finer and refs.keys() <= {*OPTICAL_BANDS, *RADAR_BANDS}:
            with self._failing_by_name():
                means = self._placement.mean(lambda part: np.stack(convert(self._pixels.read(indexes, part))), window)
            return None if means is None else dict(zip(refs, means, strict=True))
        raw = self.raw(indexes, window)
        return None if raw is None else dict(zip(refs, convert(raw), strict=True))


class Strips:
    """Keeps the rows that a row of blocks shares, which would otherwise be decoded again for every block."""

    _SHELF_ROWS = 64

    def __init__(self, raster: Raster) -> None:
        self._raster, self._lock = raster, Lock()
        strip_rows = raster.strip_rows or 1
        self._rows = -(-self._SHELF_ROWS // strip_rows) * strip_rows
        self._shelves: dict[tuple[int, int], NDArray[Any]] = {}  # by layer and first row
        self._unread: dict[tuple[int, int], int] = {}  # how many of a shelf's pixels nobody has asked for yet

    def read(self, indexes: tuple[int, ...], window: Window) -> NDArray[Any]:
        bottom = window.row + window.height
        spans = [
            Window(top, 0, self._rows, self._raster.grid.width).clip(self._raster.grid.shape.yx)
            for top in range(window.row // self._rows * self._rows, bottom, self._rows)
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
                self._shelves[index, span.row], self._unread[index, span.row] = layer, layer.size
        part = span.overlap(window)
        for index in indexes:
            self._unread[index, span.row] -= part.height * part.width
        return [self._shelves[index, span.row] for index in indexes]

    def _forget(self, indexes: tuple[int, ...], window: Window) -> None:
        """Drop rows above the window: at once if all were read, else when no slower thread can still want them."""
        reach = 2 * window.height + self._rows
        for key in [key for key in self._shelves if key[0] in indexes]:
            rows_above = window.row - key[1] - self._rows
            if (rows_above >= 0 and self._unread[key] <= 0) or abs(rows_above) > reach + self._rows:
                del self._shelves[key], self._unread[key]
