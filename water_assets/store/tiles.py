"""Blocks of our class rasters, straight from their compressed tiles.

A walk through time reads one block from each of hundreds of files. Opening a file with GDAL costs more than decoding
the block, and holds Python's lock meanwhile.
"""

import mmap
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa

from water_assets.science.blocks import Codes, Window
from water_assets.science.classes import NO_DATA
from water_assets.store.cog import TILE_PX, read_tags
from water_assets.store.rasters import RasterFile

_ZSTD = pa.Codec("zstd")
_CLASSIC_TIFF = b"II*\0"
_WIDTH_HEIGHT_OFFSETS_SIZES = 256, 257, 324, 325


def read_codes(path: Path, window: Window) -> Codes:
    """A window of a uint8 raster that `RasterWriter` made. It may reach past the edge. No file stays open."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[:4] == _CLASSIC_TIFF:
            return _decode(content, window)
    with closing(RasterFile(path)) as big_tiff:
        return big_tiff.read(window)


def _decode(content: mmap.mmap, window: Window) -> Codes:
    tags = read_tags(content)  # type: ignore[arg-type]
    (width,), (height,), offsets, sizes = (
        np.frombuffer(tags[tag].value, "<u4").tolist() for tag in _WIDTH_HEIGHT_OFFSETS_SIZES
    )
    inside, codes = window.clip((height, width)), np.full(window.shape, NO_DATA, np.uint8)
    if not (inside.height and inside.width):
        return codes
    for row in range(inside.row // TILE_PX, (inside.row + inside.height - 1) // TILE_PX + 1):
        for col in range(inside.col // TILE_PX, (inside.col + inside.width - 1) // TILE_PX + 1):
            number, tile = row * -(-width // TILE_PX) + col, Window(row * TILE_PX, col * TILE_PX, TILE_PX, TILE_PX)
            pixels = _ZSTD.decompress(content[offsets[number] : offsets[number] + sizes[number]], TILE_PX * TILE_PX)
            part = tile.overlap(inside)
            codes[part.within(window)] = np.frombuffer(pixels, np.uint8).reshape(tile.shape)[part.within(tile)]
    return codes
