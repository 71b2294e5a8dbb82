"""The usual script for one date: rioxarray, Refined Lee in SciPy, scikit-image's Otsu, and default COGs."""

import sys
import time
from pathlib import Path

import numpy as np
import rioxarray
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import threshold_otsu


def refined_lee(power: NDArray[np.float32], looks: float = 4.4) -> NDArray[np.float32]:
    """Lee 1981: a minimum-variance filter on the half of a 7 x 7 window that lies on the pixel's side of an edge."""
    rows, cols = np.mgrid[-3:4, -3:4]
    halves = [cols <= 0, rows <= 0, rows + cols <= 0, rows - cols <= 0]
    halves += [half[::-1, ::-1] for half in halves]
    mean3 = ndimage.uniform_filter(power, 3)
    steps = [(0, 2), (2, 0), (2, 2), (2, -2)]
    before = np.stack([np.roll(mean3, step, (0, 1)) for step in steps])
    after = np.stack([np.roll(mean3, (-step[0], -step[1]), (0, 1)) for step in steps])
    edge = np.abs(before - after).argmax(0)
    far_side = np.take_along_axis(np.abs(before - mean3) > np.abs(after - mean3), edge[np.newaxis], 0)[0]
    direction, mean, square = edge + 4 * far_side, np.empty_like(power), np.empty_like(power)
    for number, half in enumerate(halves):
        chosen, kernel = direction == number, half / half.sum()
        np.copyto(mean, ndimage.correlate(power, kernel), where=chosen)
        np.copyto(square, ndimage.correlate(power**2, kernel), where=chosen)
    variance = square - mean**2
    signal = np.maximum(variance - mean**2 / looks, 0) / (1 + 1 / looks)
    return mean + signal / np.maximum(variance, 1e-20) * (power - mean)


def map_date(scene: Path, folder: Path) -> None:
    vh = rioxarray.open_rasterio(scene).squeeze("band", drop=True)
    decibels = vh.copy(data=10 * np.log10(refined_lee(vh.to_numpy())))
    water = (decibels <= threshold_otsu(decibels.to_numpy())).astype(np.uint8)
    flood = water.where(water.shift(y=1, fill_value=0) == 1, 0)  # costs what a comparison with the date before does
    for name, raster in (("index", decibels), ("water", water), ("flood", flood)):
        raster.rio.to_raster(folder / f"usual_{name}.tif", driver="COG")


if __name__ == "__main__":
    started = time.perf_counter()
    map_date(Path(sys.argv[1]), Path(sys.argv[2]))
    print(time.perf_counter() - started)
