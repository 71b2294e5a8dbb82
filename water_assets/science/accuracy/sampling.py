"""Drawing pixels at random, block by block, with a result that does not depend on the blocks."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from water_assets.science.blocks import Bools

Pixels = NDArray[np.int64]  # row * the grid's width + column


def lottery_numbers(pixels: ArrayLike, seed: int = 0) -> NDArray[np.uint64]:
    """A different random number for each pixel (SplitMix64). The pixels with the lowest are a simple random sample."""
    state = (np.asarray(pixels).astype(np.uint64) + np.uint64((seed << 40) % 2**64 + 1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def drawn(pixels: Pixels, size: int, seed: int = 0) -> Bools:
    """Which pixels win one of `size` places. A pixel that is listed several times wins or loses as one."""
    if len(pixels) <= size or size == 0:
        return np.full(len(pixels), size > 0)
    numbers = lottery_numbers(pixels, seed)
    return numbers <= np.partition(numbers, size - 1)[size - 1]


def _no_pixels() -> Pixels:
    return np.empty(0, np.int64)


@dataclass
class TwoPartSample:
    """The design of Worden and de Beurs: points anywhere, and more where water has been. No pixel is drawn twice."""

    anywhere: int = 600
    in_extent: int = 400
    seed: int = 0
    _anywhere: Pixels = field(default_factory=_no_pixels, init=False)
    _in_extent: Pixels = field(default_factory=_no_pixels, init=False)

    def offer(self, pixels: Pixels, in_extent: Bools) -> None:
        self._anywhere = self._best(np.append(self._anywhere, pixels), self.anywhere)
        # Enough to fill the second part even if the whole of the first falls within the extent.
        self._in_extent = self._best(np.append(self._in_extent, pixels[in_extent]), self.anywhere + self.in_extent)

    def result(self) -> tuple[Pixels, Bools]:
        """The pixels, shuffled so that their order tells a labeller nothing, and whether each is within the extent."""
        more = self._best(np.setdiff1d(self._in_extent, self._anywhere), self.in_extent)
        pixels = np.random.default_rng(self.seed).permutation(np.union1d(self._anywhere, more))
        return pixels, np.isin(pixels, self._in_extent)

    def _best(self, pixels: Pixels, size: int) -> Pixels:
        return pixels[drawn(pixels, size, self.seed)]
