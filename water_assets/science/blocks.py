"""Blocks: the pieces in which every raster is read, computed and written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Codes = NDArray[np.uint8]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=np.ndarray)

# Every block starts at a multiple of this, so tiles of a size that divides it never straddle two blocks.
ALIGNMENT_PX = 64


@dataclass(frozen=True)
class Window:
    """A rectangle of a grid's pixels. It may reach past the grid's edge."""

    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.col, self.col + self.width)

    def pad(self, halo_px: int) -> "Window":
        return Window(self.row - halo_px, self.col - halo_px, self.height + 2 * halo_px, self.width + 2 * halo_px)

    def clip(self, shape: tuple[int, int]) -> "Window":
        """The part inside a grid; its height or width is 0 when there is none."""
        return self.overlap(Window(0, 0, shape[0], shape[1]))

    def overlap(self, other: "Window") -> "Window":
        row, col = max(self.row, other.row), max(self.col, other.col)
        bottom = min(self.row + self.height, other.row + other.height)
        right = min(self.col + self.width, other.col + other.width)
        return Window(row, col, max(bottom - row, 0), max(right - col, 0))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that covers `outer`."""
        return Window(self.row - outer.row, self.col - outer.col, self.height, self.width).slices


def windows(shape: tuple[int, int], block_px: int) -> Iterator[Window]:
    for row in range(0, shape[0], block_px):
        for col in range(0, shape[1], block_px):
            yield Window(row, col, block_px, block_px).clip(shape)


def trim(array: Array, halo_px: int) -> Array:
    """An array without its halo."""
    return array[..., halo_px:-halo_px, halo_px:-halo_px] if halo_px else array  # type: ignore[return-value]


def embed(values: Array, inner: Window, outer: Window, fill: float) -> Array:
    """`values`, which cover `inner`, in an array that covers `outer`."""
    if inner == outer:
        return values
    padded = np.full(outer.shape, fill, values.dtype)
    if values.size:
        padded[inner.within(outer)] = values
    return padded  # type: ignore[return-value]


@dataclass(frozen=True)
class Block:
    """Named float32 layers over `window.pad(halo_px)`, NaN where unobserved, and the reason for each masked pixel."""

    layers: Mapping[str, Floats]
    mask: Codes
    window: Window
    halo_px: int = 0
