"""Terrain correction: sampling the radar image for each map pixel, and finding the ground that it cannot show."""

import numpy as np

from water_assets.science.blocks import Codes, Floats
from water_assets.science.compiled import kernel

# The codes of OPERA's mask layer. Shadow and layover add up.
SHADOW, LAYOVER, NOT_SEEN = 1, 2, 255


@kernel
def sample(image: Floats, rows: Floats, cols: Floats) -> Floats:
    """Bilinear interpolation that leaves NaN out, and is NaN where the nearest pixel is."""
    values = np.full(rows.shape, np.nan, np.float32)
    height, width = image.shape
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            row, col = rows[i, j], cols[i, j]
            if not (-0.5 <= row < height - 0.5 and -0.5 <= col < width - 0.5):
                continue
            if np.isnan(image[int(row + 0.5), int(col + 0.5)]):
                continue
            top, left = int(np.floor(row)), int(np.floor(col))
            total = weights = 0.0
            for r in range(max(top, 0), min(top + 2, height)):
                for c in range(max(left, 0), min(left + 2, width)):
                    if not np.isnan(image[r, c]):
                        weight = (1 - abs(row - r)) * (1 - abs(col - c))
                        total += weight * image[r, c]
                        weights += weight
            values[i, j] = total / weights
    return values


def shadow_and_layover(heights_m: Floats, halo_px: int, away_px_per_m: Floats, incidence_deg: float) -> Codes:
    """The mask of a block of heights, without its halo, which is as far as terrain is searched.

    `away_px_per_m` is the step in rows and columns for a metre of ground away from the satellite.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    known = ~np.isnan(heights_m)
    highest = maximum_filter(np.where(known, heights_m, -np.inf), 2 * halo_px + 1)
    lowest = minimum_filter(np.where(known, heights_m, np.inf), 2 * halo_px + 1)
    step_m = 1 / np.abs(away_px_per_m).max()
    row_step, col_step = away_px_per_m * step_m
    return _trace(heights_m, highest, lowest, halo_px, row_step, col_step, step_m, np.tan(np.radians(incidence_deg)))


@kernel
def _trace(
    heights: Floats,
    highest: Floats,
    lowest: Floats,
    halo: int,
    row_step: float,
    col_step: float,
    step_m: float,
    tan_incidence: float,
) -> Codes:
    mask = np.zeros((heights.shape[0] - 2 * halo, heights.shape[1] - 2 * halo), np.uint8)
    for i in range(mask.shape[0]):
        for j in range(mask.shape[1]):
            row, col = i + halo, j + halo
            here = heights[row, col]
            relief = max(highest[row, col] - here, here - lowest[row, col])
            for steps in range(1, halo + 1):
                ray_m, wavefront_m = steps * step_m / tan_incidence, steps * step_m * tan_incidence
                if not min(ray_m, wavefront_m) < relief:
                    break
                down, across = round(steps * row_step), round(steps * col_step)
                nearer, farther = heights[row - down, col - across] - here, heights[row + down, col + across] - here
                if nearer > ray_m:
                    mask[i, j] |= SHADOW
                # Ground that crosses this point's wavefront returns its echo at the same moment.
                if farther > wavefront_m or -nearer > wavefront_m:
                    mask[i, j] |= LAYOVER
    return mask
