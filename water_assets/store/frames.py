"""Working files of compressed arrays, each read back alone by its position."""

from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

_LZ4 = pa.Codec("lz4_raw")  # twice as fast as Zstandard, and these files are small or soon gone


class Frame(NamedTuple):
    offset: int
    size: int

    def packed(self, path: Path) -> bytes:
        with path.open("rb") as file:
            file.seek(self.offset)
            return file.read(self.size)

    def read(self, path: Path, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        return np.frombuffer(_LZ4.decompress(self.packed(path), size), dtype).reshape(shape)


def append_array(file: BinaryIO, values: NDArray[Any]) -> Frame:
    return append_packed(file, _LZ4.compress(values.data.cast("B"), asbytes=True))


def append_packed(file: BinaryIO, packed: bytes) -> Frame:
    return Frame(file.tell(), file.write(packed))
