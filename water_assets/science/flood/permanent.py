"""Permanent water and the start of monitoring, both from the first months of a series."""

from collections.abc import Sequence

import numpy as np

from water_assets.science.blocks import Bools, Codes, Floats
from water_assets.science.classes import EXCLUDED, LAND
from water_assets.science.compiled import kernel

# What is known of a pixel's ground before the walk through time begins, as bits.
OFF_FARMLAND = 1  # new water is flood at once
LASTING_WATER = 2  # permanent water, until it stays dry for long
KNOWN_WATER = 4  # permanent water by a long record, whatever this series shows
WATER_IF_FIRST_WET = 8  # permanent water if its first look is wet

# Below this long-term occurrence, water in the first map is more likely a flood than a lake.
RARE_WATER_PERCENT = 25
# The persistence curve has levelled off once it is this close to where it ends.
LEVEL_WITHIN = 0.05


class Survey:
    """Counts the looks of one block over the reference period, in order of date."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._looks, self._wet, self._dry_at_first = np.zeros((3, *shape), np.uint16)
        self.still_wet = np.zeros(shape, np.uint8)  # 1 where the first map's water has not been seen dry since

    def look(self, water: Codes, is_first_map: bool) -> None:
        arrays: tuple[np.ndarray, ...] = (water, self._looks, self._wet, self._dry_at_first, self.still_wet)
        codes, looks, wet, dry_at_first, still_wet = (array.reshape(-1) for array in arrays)
        _count(codes, looks, wet, dry_at_first, still_wet, is_first_map)

    def permanent(self, share: float, is_complete: bool, occurrence_percent: Floats | None = None) -> Codes:
        """The bits that say which ground is permanent water.

        Water that came after a dry look is new. Only a complete reference period can show that this one look was
        speckle or wind, or that the long-term record is out of date.
        """
        mostly_wet = (self._wet >= self._looks * np.float32(share - 1e-6)) & (self._looks > 0)
        lasting, unseen = mostly_wet & (self._dry_at_first <= int(is_complete)), self._looks == 0
        if occurrence_percent is None:
            return _bit(lasting, LASTING_WATER) | _bit(unseen, WATER_IF_FIRST_WET)
        plausible = ~(occurrence_percent < RARE_WATER_PERCENT)
        known = occurrence_percent >= 100 * share - 1e-4
        return (
            _bit(known | (lasting & (plausible | is_complete)), LASTING_WATER)
            | _bit(unseen & plausible, WATER_IF_FIRST_WET)
            | _bit(known, KNOWN_WATER)
        )


def _bit(where: Bools, bit: int) -> Codes:
    return where.view(np.uint8) * np.uint8(bit)


@kernel
def _count(
    water: Codes, looks: np.ndarray, wet: np.ndarray, dry_at_first: np.ndarray, still_wet: Codes, is_first_map: bool
) -> None:
    for pixel in range(len(water)):
        is_dry = water[pixel] == LAND
        is_wet = (water[pixel] < EXCLUDED) & ~is_dry
        looks[pixel] += is_dry | is_wet
        wet[pixel] += is_wet
        dry_at_first[pixel] += is_dry & (wet[pixel] == 0)
        still_wet[pixel] = is_wet if is_first_map else still_wet[pixel] & ~is_dry


def first_map(observed_km2: Sequence[float]) -> int:
    """The first date that sees at least half of what the clearest one does."""
    clearest_km2 = max(observed_km2)
    return next(number for number, km2 in enumerate(observed_km2) if km2 >= clearest_km2 / 2)


def levelling_off(still_wet_km2: Sequence[float]) -> int:
    """Where monitoring starts on the persistence curve.

    The curve is held against its end, not against the next date: it is also flat while a flood stands, and under cloud.
    """
    level_km2 = still_wet_km2[-1] + LEVEL_WITHIN * still_wet_km2[0]
    return next(number for number, km2 in enumerate(still_wet_km2) if km2 <= level_km2)
