"""What water can be in C-band radar, in dB. `co` is VV or HH, and `cross` is VH or HV."""

from collections.abc import Collection

import numpy as np

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel

# Calm water is a mirror, darker in co-polarisation than all but the smoothest sand.
CALM_CO_DB, CALM_CROSS_DB = -18.0, -20.0
# Wind brightens water's co-polarisation, and leaves its cross-polarisation at the instrument's noise floor.
ROUGH_CROSS_DB, ROUGH_RATIO_DB = -25.0, 12.0
# What misses those limits by less than this may still be water, so it is not taken for a sample of dry ground.
SLACK_DB = 1.5
# The level of dry ground is this quantile of its samples, which holds while most of them are flooded.
GROUND_QUANTILE = 0.75
# Vegetated ground is at least this bright in cross-polarisation, and water of any kind stands out from it.
ORDINARY_GROUND_DB = -17.0
# Ground this dark, such as a bare plain, can be mistaken for water.
DECEPTIVE_GROUND_DB = -21.0
_F = np.float32


def polarisations(bands: Collection[str]) -> tuple[str, ...]:
    """The radar bands to use, cross-polarisation first: a pair if there is one, else one band, else none."""
    choices = (("vh", "vv"), ("hv", "hh"), ("vh",), ("hv",), ("vv",), ("hh",))
    return next((choice for choice in choices if set(choice) <= set(bands)), ())


@kernel
def plain_water_margin(cross: Floats, co: Floats) -> Floats:
    """By how many dB each pixel is calm or wind-roughened water, whatever the land around it is like."""
    margin = np.empty(cross.shape, np.float32)
    for row in range(cross.shape[0]):
        for col in range(cross.shape[1]):
            cross_db, co_db = cross[row, col], co[row, col]
            ratio_db = co_db - cross_db
            calm = min(_F(CALM_CO_DB) - co_db, _F(CALM_CROSS_DB) - cross_db)
            rough = min(_F(ROUGH_CROSS_DB) - cross_db, ratio_db - _F(ROUGH_RATIO_DB))
            margin[row, col] = max(calm, rough) if ratio_db == ratio_db else _F(np.nan)
    return margin
