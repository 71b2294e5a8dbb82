"""True ground areas of pixels, summed as whole numbers so that the order of blocks cannot change a total."""

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import ALIGNMENT_PX, Codes, Floats
from water_assets.science.compiled import kernel

# The pixels of one cell share one area. Rows are fewer because area changes fastest with latitude.
CELL_ROWS, CELL_COLS = 8, ALIGNMENT_PX
CM2_PER_KM2 = 1e10
# The codes 0 to 3, 252, 253 and 255 all differ in their last three bits.
SLOTS = 8

_WGS84_RADIUS_M, _WGS84_ECCENTRICITY2 = 6378137.0, 6.69437999014e-3


def pixel_areas_cm2(lon: Floats, lat: Floats) -> NDArray[np.int64]:
    """The area of a pixel in each cell on the WGS 84 ellipsoid, from the lattice of the cells' corners in degrees."""
    with np.errstate(invalid="ignore"):  # a corner may be off the globe
        lon, lat = np.radians(lon), np.radians(lat)
        radius = _WGS84_RADIUS_M / np.sqrt(1 - _WGS84_ECCENTRICITY2 * np.sin(lat) ** 2)
        across, up = radius * np.cos(lat), radius * (1 - _WGS84_ECCENTRICITY2) * np.sin(lat)
        corners = np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)
        diagonals = np.cross(corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:])
    cell_m2 = np.nan_to_num(np.linalg.norm(diagonals, axis=-1) / 2)
    return np.rint(cell_m2 * 1e4 / (CELL_ROWS * CELL_COLS)).astype(np.int64)


@kernel
def sum_runs(codes: Codes, areas_cm2: NDArray[np.int64], runs: NDArray[np.int32], totals: NDArray[np.int64]) -> None:
    """Add the area of each code to `totals[polygon, code % SLOTS]`, over runs of (polygon, row, start, stop)."""
    for run in range(len(runs)):
        polygon, row, start, stop = runs[run, 0], runs[run, 1], np.int64(runs[run, 2]), np.int64(runs[run, 3])
        while start < stop:
            end = min(stop, (start // CELL_COLS + 1) * CELL_COLS)
            piece = codes[row, start:end]
            tally = np.uint64(0)  # a byte for each slot, which a cell's row is too short to overflow
            for i in range(len(piece)):
                tally += np.uint64(1) << np.uint64(8 * (piece[i] & 7))
            area = areas_cm2[row // CELL_ROWS, start // CELL_COLS]
            for slot in range(SLOTS):
                totals[polygon, slot] += area * np.int64((tally >> np.uint64(8 * slot)) & np.uint64(255))
            start = end
