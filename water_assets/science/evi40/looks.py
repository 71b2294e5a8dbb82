"""A look: what one date tells of a pixel, packed into 32 bits so that a date is one raster and a series one array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Bools, Floats
from water_assets.science.indices import LAYERS

Packed = NDArray[np.int32]
NO_LOOK = -(2**31)
DOUBTFUL_WEIGHT = 0.5
LONGEST_COMPOSITE_DAYS = 16

# Pixels that a quality layer lets through, with a doubt.
_DOUBTS = {
    "modis_state": lambda state: (
        (state >> 6 & 3 == 3) | (state >> 8 & 3 > 0) | (state >> 13 & 1 == 1)
    ),  # aerosol, cirrus, next to cloud
    "fmask": lambda fmask: fmask >> 6 & 3 == 3,  # high aerosol
    "qa_pixel": lambda qa: qa >> 8 & 3 >= 2,  # medium confidence of cloud
    "scl": lambda scl: scl == 7,  # unclassified
}


class Looks(NamedTuple):
    evi: Floats  # NaN where there was no clear look
    is_doubtful: Bools
    lag_days: NDArray[np.integer]  # from the date to the day on which the pixel was really seen
    is_wet_by_ndwi: Bools

    @property
    def weights(self) -> Floats:
        return np.where(self.is_doubtful, np.float32(DOUBTFUL_WEIGHT), np.float32(1))

    def pack(self) -> Packed:
        """Of two packed looks, the greater is the one to keep: a sure one before a doubtful one, then the greener."""
        steps = LAYERS["evi"].encode(self.evi).astype(np.int32) + 2**15
        packed = (~self.is_doubtful).astype(np.int32) << 24 | steps << 8 | self.lag_days << 1 | self.is_wet_by_ndwi
        # Beyond 1 either way, EVI's denominator has come near zero: cloud or snow that no flag caught.
        return np.where(np.abs(self.evi) <= 1, packed, NO_LOOK).astype(np.int32)


def unpack(packed: Packed) -> Looks:
    # NO_LOOK comes out as the stored index's own nodata.
    evi = LAYERS["evi"].decode(((packed >> 8 & 0xFFFF) - 2**15).astype(np.int16))
    return Looks(evi, packed >> 24 == 0, packed >> 1 & 0x7F, packed & 1 == 1)


def doubts(quality_kind: str | None, flags: NDArray[np.int32]) -> Bools:
    """`flags` are a quality layer as stored, -1 where there is none."""
    return (flags >= 0) & _DOUBTS[quality_kind](flags) if quality_kind in _DOUBTS else np.zeros(flags.shape, bool)


def lags(days_of_year: NDArray[np.int32], first_day_of_year: int, days_in_year: int) -> NDArray[np.int32]:
    """Days from a composite's first day to each pixel's own, across New Year too; 0 where the layer makes no sense."""
    lag_days = (days_of_year - first_day_of_year) % days_in_year
    return np.where((days_of_year >= 1) & (days_of_year <= 366) & (lag_days <= LONGEST_COMPOSITE_DAYS), lag_days, 0)
