"""Slope and height above the nearest drainage (HAND), from elevations in metres with NaN where unknown."""

import heapq

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel

_OUTLET, _UNREACHED = -1, -2


def slope_percent(elevation_m: Floats, pixel_steps_m: Floats, reach_px: int = 1) -> Floats:
    """Horn's slope from neighbours `reach_px` away. The result lacks a halo of that width.

    `pixel_steps_m` is [[east, east], [north, north]] of a step to the [next column, next row], as numbers or as arrays
    of the result's shape. The steps need not be square or at right angles, so any projection gives the ground's slope.
    """
    height, width = (side - 2 * reach_px for side in elevation_m.shape)

    def at(down: int, right: int) -> Floats:
        row, col = (1 + down) * reach_px, (1 + right) * reach_px
        return elevation_m[row : row + height, col : col + width]

    weights = ((-1, 1), (0, 2), (1, 1))
    per_col = sum(weight * (at(side, 1) - at(side, -1)) for side, weight in weights) / (8 * reach_px)
    per_row = sum(weight * (at(1, side) - at(-1, side)) for side, weight in weights) / (8 * reach_px)
    (col_east, row_east), (col_north, row_north) = pixel_steps_m
    area_m2 = np.abs(col_east * row_north - row_east * col_north)
    rise = np.hypot(per_col * row_north - per_row * col_north, per_row * col_east - per_col * row_east)
    return np.where(np.isnan(at(0, 0)), np.nan, 100 * rise / area_m2).astype(np.float32)


def height_above_drainage(elevation_m: Floats, channel_cells: float) -> Floats:
    """Each cell's height above the first cell downstream through which `channel_cells` or more drain.

    Hollows are filled first, and the cells at the edge of the data count as drainage. Both can only lower the result,
    which is the safe side for a mask of where water cannot stand.
    """
    filled = np.pad(elevation_m.astype(np.float32), 1, constant_values=np.nan)
    flat = filled.ravel()
    heights = _heights(flat, *_flood_from_edges(flat, filled.shape[1]), float(channel_cells))
    return heights.reshape(filled.shape)[1:-1, 1:-1]


@kernel
def _flood_from_edges(level: Floats, width: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Priority flood: fills `level` in place, and gives the cells from low to high and the cell each drains to."""
    steps = (-width, -1, 1, width, -width - 1, -width + 1, width - 1, width + 1)
    drains_to = np.full(level.size, _UNREACHED, np.int32)
    order = np.empty(level.size, np.int32)
    # The middle number is the turn in which a cell was reached, so that flats drain by the shortest way.
    queue = [(level[0], 0, 0) for _ in range(0)]
    for cell in range(level.size):
        if np.isnan(level[cell]):
            continue
        for step in steps:
            if np.isnan(level[cell + step]):
                drains_to[cell] = _OUTLET
                heapq.heappush(queue, (level[cell], 0, cell))
                break
    done = 0
    while queue:
        cell = heapq.heappop(queue)[2]
        order[done] = cell
        done += 1
        for step in steps:
            other = cell + step
            if drains_to[other] == _UNREACHED and not np.isnan(level[other]):
                drains_to[other] = cell
                level[other] = max(level[other], level[cell])
                heapq.heappush(queue, (level[other], done, other))
    return order[:done], drains_to


@kernel
def _heights(level: Floats, order: NDArray[np.int32], drains_to: NDArray[np.int32], channel_cells: float) -> Floats:
    drained = np.ones(level.size, np.int32)
    for cell in order[::-1]:
        if drains_to[cell] != _OUTLET:
            drained[drains_to[cell]] += drained[cell]
    base = level.copy()
    for cell in order:
        if drains_to[cell] != _OUTLET and drained[cell] < channel_cells:
            base[cell] = base[drains_to[cell]]
    return level - base
