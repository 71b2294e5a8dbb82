"""Joining the recent water maps of several sensors, pixel by pixel."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from water_assets.science.blocks import Codes
from water_assets.science.classes import EXCLUDED, LAND, NO_DATA, WATER_UNDER_VEGETATION
from water_assets.science.compiled import kernel

# A source whose pixels are this many times wider than the grid's only fills what no finer one saw.
COARSE_RATIO = 4


class Look(NamedTuple):
    source: int
    age_days: int
    is_radar: bool
    is_coarse: bool = False


class Fused(NamedTuple):
    water: Codes
    source: Codes
    age: Codes


def fuse(looks: Iterable[Look], read: Callable[[Look], Codes], shape: tuple[int, int], canopy_days: int) -> Fused:
    """The newest clear look wins, and of one day's the wettest.

    Radar does not see water under a crop. So where it says land, the newest optical look stands instead if it found
    water under vegetation no more than `canopy_days` before. Maps that cannot matter are not read.
    """
    fused = Fused(*np.full((3, *shape), NO_DATA, np.uint8))
    water, source, age = (layer.reshape(-1) for layer in fused)
    doubted = np.zeros_like(water)
    ranked = sorted(looks, key=lambda look: (look.is_coarse, look.age_days, look.is_radar, look.source))
    unseen, newest_taken, group = True, -1, None
    for look in ranked:
        may_see_under = not (look.is_radar or look.is_coarse) and look.age_days <= newest_taken + canopy_days
        if unseen or group == (look.is_coarse, look.age_days) or (may_see_under and doubted.any()):
            if unseen:
                newest_taken, group = look.age_days, (look.is_coarse, look.age_days)
            unseen = _lay_under(water, source, age, doubted, read(look).ravel(), look, canopy_days)
    return fused


# What a pixel's present look leaves open to the looks ranked after it.
_SETTLED, _RADAR_LAND, _COARSE = 0, 1, 2


@kernel
def _lay_under(
    water: Codes, source: Codes, age: Codes, doubt: Codes, codes: Codes, look: Look, canopy_days: int
) -> bool:
    """Returns whether some pixel is still unobserved."""
    unseen = False
    for pixel in range(len(codes)):
        code, held = codes[pixel], water[pixel]
        if code >= EXCLUDED:
            water[pixel] = min(held, code)
            unseen |= held >= EXCLUDED
            continue
        is_peer = held < EXCLUDED and age[pixel] == look.age_days and (doubt[pixel] == _COARSE) == look.is_coarse
        wins = held >= EXCLUDED or (is_peer and held == LAND and code != LAND)
        if doubt[pixel] == _RADAR_LAND and not (look.is_radar or look.is_coarse):
            wins |= code == WATER_UNDER_VEGETATION and look.age_days - age[pixel] <= canopy_days
            doubt[pixel] = _SETTLED
        if wins:
            water[pixel], source[pixel], age[pixel] = code, look.source, look.age_days
            doubt[pixel] = _COARSE if look.is_coarse else _RADAR_LAND if look.is_radar and code == LAND else _SETTLED
    return unseen
