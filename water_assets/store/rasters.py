"""Single-band COGs, written and read block by block."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import Any, Self

import numpy as np
import pyarrow as pa
import rasterio
import rasterio.windows
from affine import Affine
from numpy.typing import NDArray
from odc.geo.geobox import GeoBox
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import MemoryFile

from water_assets.files import atomic
from water_assets.science.blocks import Floats, Window, embed, windows
from water_assets.science.classes import FLOOD_LEGEND, NO_DATA, WATER_LEGEND, Swatch
from water_assets.science.indices import LAYERS, STORED_NODATA
from water_assets.store import cog
from water_assets.store.cog import TILE_PX

# Scenes with no georeference are mapped on their own pixels, on purpose.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)

_ZSTD = pa.Codec("zstd", 1)
_SPOOL_IN_MEMORY_BYTES = 1 << 20
GDAL_CACHE_BYTES = 128 << 20


@dataclass(frozen=True, eq=False)
class RasterFormat:
    """How a layer is stored. Its value is the stored number times `scale`."""

    dtype: str
    nodata: float
    description: str
    units: str = ""
    scale: float = 1.0
    legend: Mapping[int, Swatch] | None = None


WATER_FORMAT = RasterFormat("uint8", NO_DATA, "water", "class", legend=WATER_LEGEND)
FLOOD_FORMAT = RasterFormat("uint8", NO_DATA, "flood", "class", legend=FLOOD_LEGEND)
PROBABILITY_FORMAT = RasterFormat("uint8", NO_DATA, "probability of water", "percent")


@lru_cache
def index_format(name: str) -> RasterFormat:
    return RasterFormat("int16", STORED_NODATA, name, LAYERS[name].units, LAYERS[name].step)


def limit_gdal_cache() -> None:
    """GDAL keeps decoded tiles up to a twentieth of the machine's memory. A row of blocks is all that is reused."""
    rasterio.env.set_gdal_config("GDAL_CACHEMAX", GDAL_CACHE_BYTES)


class RasterWriter:
    """Takes windows that do not overlap, from one thread, and makes the file when its `with` block ends well.

    What is never written is nodata. The file's bytes do not depend on the size or the order of the windows.
    """

    def __init__(self, path: Path, grid: GeoBox, raster_format: RasterFormat) -> None:
        self._path, self._grid, self._format = path, grid, raster_format
        self._shapes = cog.level_shapes(grid.shape.yx)
        self._open_tiles: dict[tuple[int, int, int], tuple[NDArray[Any], int]] = {}  # pixels, and how many are due
        self._spooled: dict[tuple[int, int, int], tuple[int, int]] = {}  # position and size

    def __enter__(self) -> Self:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._spool = SpooledTemporaryFile(_SPOOL_IN_MEMORY_BYTES, dir=str(self._path.parent))
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        with self._spool:
            if error_type is None:
                self._finish()

    def write(self, window: Window, values: NDArray[Any]) -> None:
        if values.shape != window.shape or window.clip(self._shapes[0]) != window:
            raise ValueError(f"{self._path.name}: {values.shape} values do not fill {window} of {self._shapes[0]}")
        for level in range(len(self._shapes)):
            stride = 1 << level
            thinned = values[-window.row % stride :: stride, -window.col % stride :: stride]
            if thinned.size:
                self._fill(level, Window(-(-window.row // stride), -(-window.col // stride), *thinned.shape), thinned)

    def _fill(self, level: int, window: Window, values: NDArray[Any]) -> None:
        for row in range(window.row // TILE_PX * TILE_PX, window.row + window.height, TILE_PX):
            for col in range(window.col // TILE_PX * TILE_PX, window.col + window.width, TILE_PX):
                key, tile = (level, row, col), Window(row, col, TILE_PX, TILE_PX)
                part = tile.overlap(window)
                if part == tile:
                    self._compress(key, np.ascontiguousarray(values[part.within(window)], self._format.dtype))
                    continue
                pixels, due = self._take(key)
                pixels[part.within(tile)] = values[part.within(window)]
                if due := due - part.height * part.width:
                    self._open_tiles[key] = pixels, due
                else:
                    self._compress(key, pixels)

    def _take(self, key: tuple[int, int, int]) -> tuple[NDArray[Any], int]:
        if key in self._open_tiles:
            return self._open_tiles.pop(key)
        inside = Window(key[1], key[2], TILE_PX, TILE_PX).clip(self._shapes[key[0]])
        return np.full((TILE_PX, TILE_PX), self._format.nodata, self._format.dtype), inside.height * inside.width

    def _compress(self, key: tuple[int, int, int], pixels: NDArray[Any]) -> None:
        packed = _ZSTD.compress(pixels.data.cast("B"), asbytes=True)
        self._spooled[key] = self._spool.tell(), len(packed)
        self._spool.write(packed)

    def _finish(self) -> None:
        keys = [
            [(level, tile.row, tile.col) for tile in windows(shape, TILE_PX)]
            for level, shape in enumerate(self._shapes)
        ]
        for key in (key for level in keys for key in level if key not in self._spooled):
            self._compress(key, self._take(key)[0])
        levels = [
            cog.Level(shape, [self._spooled[key][1] for key in level])
            for shape, level in zip(self._shapes, keys, strict=True)
        ]
        tags = _template_tags(self._grid.crs and self._grid.crs.wkt, self._grid.affine, self._format)
        with atomic(self._path) as partial, partial.open("wb") as file:
            cog.write_cog(file, tags, levels, self._tiles([key for level in reversed(keys) for key in level]))

    def _tiles(self, keys: list[tuple[int, int, int]]) -> Iterator[bytes]:
        for key in keys:
            position, size = self._spooled[key]
            self._spool.seek(position)
            yield self._spool.read(size)


@lru_cache(256)
def _template_tags(crs_wkt: str | None, transform: Affine, raster_format: RasterFormat) -> dict[int, cog.Tag]:
    layout = {"tiled": True, "blockxsize": TILE_PX, "blockysize": TILE_PX, "compress": "zstd", "endianness": "little"}
    place = {"crs": crs_wkt, "transform": transform} if crs_wkt or not transform.is_identity else {}
    with MemoryFile() as memory:
        with memory.open("GTiff", 1, 1, 1, dtype=raster_format.dtype, **place, **layout) as template:
            template.nodata = raster_format.nodata
            template.descriptions, template.units = [raster_format.description], [raster_format.units]
            template.scales, template.offsets = [raster_format.scale], [0.0]
            if legend := raster_format.legend:
                template.write_colormap(1, {code: swatch.rgba for code, swatch in legend.items()})
                template.update_tags(1, **{f"CLASS_{code}": swatch.label for code, swatch in legend.items()})
        return cog.read_tags(memory.read())


def write_raster(path: Path, grid: GeoBox, raster_format: RasterFormat, values: NDArray[Any]) -> None:
    with RasterWriter(path, grid, raster_format) as writer:
        writer.write(Window(0, 0, *values.shape), values)


class RasterFile:
    """A raster of ours, opened when first read. Threads can share it, and it pickles."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = Lock()
        self._opened: Any = None

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self.path,)

    @property
    def grid(self) -> GeoBox:
        with rasterio.open(self.path, driver="GTiff") as dataset:
            return GeoBox(dataset.shape, dataset.transform, dataset.crs)

    def read(self, window: Window) -> NDArray[Any]:
        """The stored numbers. The window may reach past the edge, where they are nodata."""
        with self._lock:
            inside = window.clip(self._dataset.shape)
            if inside.height and inside.width:
                values = self._dataset.read(
                    1, window=rasterio.windows.Window(inside.col, inside.row, *inside.shape[::-1])
                )
            else:
                values = np.empty((0, 0), self._dataset.dtypes[0])
            nodata = self._dataset.nodata
        return embed(values, inside, window, nodata)

    def read_floats(self, window: Window) -> Floats:
        stored = self.read(window)
        with self._lock:
            scale, nodata = self._dataset.scales[0], self._dataset.nodata
        values = stored * np.float32(scale) if stored.itemsize <= 2 else (stored * scale).astype(np.float32)
        np.copyto(values, np.nan, where=stored == nodata)
        return values

    def overview(self, longest_px: int) -> NDArray[Any]:
        """The stored numbers, thinned so that neither side is longer than `longest_px`."""
        with self._lock:
            shrink = max(1.0, max(self._dataset.shape) / longest_px)
            return self._dataset.read(1, out_shape=tuple(max(1, round(side / shrink)) for side in self._dataset.shape))

    def close(self) -> None:
        with self._lock:
            if self._opened is not None:
                self._opened.close()
                self._opened = None

    @property
    def _dataset(self) -> Any:
        if self._opened is None:
            # Most of the time that opening takes would go on the CRS, which reading pixels does not need.
            self._opened = rasterio.open(self.path, driver="GTiff", GEOREF_SOURCES="NONE")
        return self._opened
