"""Texture: the mean and the standard deviation of a layer over the 5 x 5 pixels around each."""

from collections.abc import Mapping

import numpy as np

from water_assets.science.blocks import Floats, trim
from water_assets.science.indices import RADAR_BANDS

HALO_PX = 2
_LAYERS = ("nir", "mndwi", *RADAR_BANDS)
TEXTURES = {f"{layer}_{statistic}": (layer, statistic) for layer in _LAYERS for statistic in ("mean", "deviation")}


def textures(layers: Mapping[str, Floats], halo_px: int) -> dict[str, Floats]:
    """The `TEXTURES` of whichever layers are there, without their halo. Unobserved neighbours are left out."""
    found = {}
    for name in (name for name in _LAYERS if name in layers):
        values = trim(layers[name], halo_px - HALO_PX).astype(float)
        observed = np.isfinite(values)
        values[~observed] = 0
        with np.errstate(invalid="ignore"):
            count = _window_sums(observed.astype(float))
            mean, mean_square = _window_sums(values) / count, _window_sums(values**2) / count
        found[f"{name}_mean"] = mean.astype(np.float32)
        found[f"{name}_deviation"] = np.sqrt(np.maximum(mean_square - mean**2, 0)).astype(np.float32)
    return found


def _window_sums(values: Floats) -> Floats:
    # A running sum would be quicker, but its rounding would depend on where the block begins.
    height, width = (side - 2 * HALO_PX for side in values.shape)
    rows = np.asarray(sum(values[shift : shift + height] for shift in range(2 * HALO_PX + 1)))
    return np.asarray(sum(rows[:, shift : shift + width] for shift in range(2 * HALO_PX + 1)))
