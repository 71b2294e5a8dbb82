"""Each pixel's level when dry, from its own past. It shows land that is always as dark as water."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from water_assets.science.blocks import Floats, trim
from water_assets.science.methods.auto.backscatter import GROUND_QUANTILE, ORDINARY_GROUND_DB, SLACK_DB, plain_water_margin
from water_assets.science.neighbours import mean_around

DRY_GROUND = "dry_ground_db"
# The baseline is made from this many months, the most that the series allows. So it changes twice, then never again.
BASELINE_MONTHS = (6, 12)
FEWEST_LOOKS = 5
HALO_PX = 3
# Rain moves both polarisations of soil together. Wind moves only one of water's, so their ratio is never this steady.
STEADY_RATIO_DB = 1.2


def baseline_dates(dates: Iterable[date]) -> list[date]:
    """The first date in each of the first 6 or 12 calendar months that have one; none under 6 months."""
    firsts = sorted({(day.year, day.month): day for day in sorted(dates, reverse=True)}.values())
    return firsts[: max((months for months in BASELINE_MONTHS if months <= len(firsts)), default=0)]


def dry_ground_db(passes: Iterable[tuple[Floats, Floats]]) -> Floats:
    """The cross-polarised level of land that is always dark, and NaN where the passes leave the matter open.

    Brighter land and lasting water need no stricter threshold than the usual one, and get `ORDINARY_GROUND_DB`.
    Each pass is a cross- and a co-polarised block in dB, with a halo of `HALO_PX` that the result has not.
    """
    # A median over dates calms the speckle and keeps edges sharp. A spread over dates needs it calmed beforehand.
    each = ((cross, co, mean_around(co - cross, HALO_PX)) for cross, co in passes)
    cross, co, ratio = (_Series(layers) for layers in zip(*each, strict=True))
    # Half the span of the middle two thirds: a standard deviation that one flood does not move.
    is_steady = (ratio.quantile(5 / 6) - ratio.quantile(1 / 6)) / 2 < STEADY_RATIO_DB
    usual_db = cross.quantile(0.5)
    as_water = plain_water_margin(usual_db, co.quantile(0.5))
    is_lasting_water = mean_around(as_water, HALO_PX) > np.where(is_steady, 0, -SLACK_DB)
    is_bright = trim(cross.quantile(GROUND_QUANTILE), HALO_PX) > ORDINARY_GROUND_DB
    level_db = np.where(is_steady & (trim(as_water, HALO_PX) < -SLACK_DB), trim(usual_db, HALO_PX), np.nan)
    level_db[is_lasting_water | is_bright] = ORDINARY_GROUND_DB
    return np.where(ratio.looks >= FEWEST_LOOKS, level_db, np.nan)


class _Series:
    """Each pixel's values over the dates, in order of size. NumPy's nanquantile would loop over the pixels."""

    def __init__(self, layers: Sequence[Floats]) -> None:
        self._sorted = np.sort(np.stack(layers, axis=-1))  # NaN goes last
        self.looks = sum((np.isfinite(layer) for layer in layers), np.zeros(layers[0].shape, np.uint8))

    def quantile(self, share: float) -> Floats:
        rank = np.rint(share * (np.maximum(self.looks, 1) - 1)).astype(np.intp)
        return np.take_along_axis(self._sorted, rank[..., np.newaxis], axis=-1)[..., 0]
