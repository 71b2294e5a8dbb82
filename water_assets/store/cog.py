"""Lays compressed tiles out as a Cloud Optimized GeoTIFF.

GDAL's COG driver copies a finished raster, so it needs the whole of it first and passes over it three times. Here a
tile is compressed once, as its block arrives. GDAL still writes the georeferencing, into a template of one pixel.
"""

import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

TILE_PX = 512

_SUBFILE_TYPE, _WIDTH, _HEIGHT, _TILE_OFFSETS, _TILE_BYTE_COUNTS, _GDAL_NODATA = 254, 256, 257, 324, 325, 42113
_FIRST_GEO_TAG = 33550
_LONG, _LONG8 = 4, 16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 12: 8}
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST_AREA = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s\0" % (len(_LAYOUT), _LAYOUT)
LARGEST_CLASSIC_BYTES = 4_000_000_000


class Tag(NamedTuple):
    kind: int
    items: int
    value: bytes


class Level(NamedTuple):
    """The full image or an overview, with the compressed size of each tile in row-major order."""

    shape: tuple[int, int]
    tile_bytes: Sequence[int]


def level_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The full shape, halved until it fits one tile."""
    shapes = [shape]
    while max(shapes[-1]) > TILE_PX:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes


def read_tags(template: bytes) -> dict[int, Tag]:
    """The tags of a classic little-endian TIFF's first image."""
    (start,) = struct.unpack_from("<I", template, 4)
    tags = {}
    for entry in range(struct.unpack_from("<H", template, start)[0]):
        position = start + 2 + 12 * entry
        code, kind, items, pointer = struct.unpack_from("<HHII", template, position)
        size = items * _TYPE_BYTES[kind]
        at = position + 8 if size <= 4 else pointer
        tags[code] = Tag(kind, items, template[at : at + size])
    return tags


def write_cog(file: BinaryIO, tags: dict[int, Tag], levels: Sequence[Level], tiles: Iterable[bytes]) -> None:
    """`levels` start with the full image. `tiles` start with the smallest overview, as the format stores them."""
    big = sum(sum(level.tile_bytes) for level in levels) > LARGEST_CLASSIC_BYTES
    header_bytes = len(_header(tags, levels, 0, big))
    file.write(_header(tags, levels, header_bytes, big))
    for tile in tiles:
        file.writelines((struct.pack("<I", len(tile)), tile, tile[-4:]))


def _header(tags: dict[int, Tag], levels: Sequence[Level], data_start: int, big: bool) -> bytes:
    offsets: list[list[int]] = [[] for _ in levels]
    for level, starts in zip(reversed(levels), reversed(offsets), strict=True):
        for size in level.tile_bytes:
            starts.append(data_start + 4)
            data_start += size + 8
    ghost = _GHOST_AREA[: len(_GHOST_AREA) // 2 * 2]
    header = (
        struct.pack("<2sHHHQ", b"II", 43, 8, 0, 16 + len(ghost))
        if big
        else struct.pack("<2sHI", b"II", 42, 8 + len(ghost))
    )
    header += ghost
    for number, (level, starts) in enumerate(zip(levels, offsets, strict=True)):
        image = _image_tags(tags, level, starts, is_overview=number > 0, big=big)
        header += _directory(image, len(header), is_last=number == len(levels) - 1, big=big)
    return header


def _image_tags(tags: dict[int, Tag], level: Level, starts: list[int], is_overview: bool, big: bool) -> dict[int, Tag]:
    def longs(values: Sequence[int], wide: bool = False) -> Tag:
        return Tag(
            _LONG8 if wide else _LONG, len(values), struct.pack(f"<{len(values)}{'Q' if wide else 'I'}", *values)
        )

    if is_overview:
        tags = {code: tag for code, tag in tags.items() if code < _FIRST_GEO_TAG or code == _GDAL_NODATA}
        tags[_SUBFILE_TYPE] = longs([1])
    return tags | {
        _HEIGHT: longs(level.shape[:1]),
        _WIDTH: longs(level.shape[1:]),
        _TILE_OFFSETS: longs(starts, big),
        _TILE_BYTE_COUNTS: longs(level.tile_bytes),
    }


def _directory(tags: dict[int, Tag], start: int, is_last: bool, big: bool) -> bytes:
    """One image's directory, followed by the values too long to stand in it."""
    count, pointer, width = ("<Q", "<Q", 8) if big else ("<H", "<I", 4)
    entries, values = struct.pack(count, len(tags)), b""
    values_start = start + len(entries) + len(tags) * (4 + 2 * width) + width
    for code, tag in sorted(tags.items()):
        entries += struct.pack("<HH", code, tag.kind) + struct.pack(pointer, tag.items)
        if len(tag.value) <= width:
            entries += tag.value.ljust(width, b"\0")
        else:
            entries += struct.pack(pointer, values_start + len(values))
            values += tag.value + b"\0" * (len(tag.value) % 2)
    return entries + struct.pack(pointer, 0 if is_last else values_start + len(values)) + values
