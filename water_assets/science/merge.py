"""Joining the water maps of passes that saw the same ground on one date."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from water_assets.science.blocks import Codes
from water_assets.science.classes import CLOUD, EXCLUDED, LAND, NO_DATA, OPEN_WATER, WATER_UNDER_VEGETATION

# What any pass saw outranks what another missed, and water outranks land.
_BY_PRECEDENCE = np.array([OPEN_WATER, WATER_UNDER_VEGETATION, LAND, EXCLUDED, CLOUD, NO_DATA], np.uint8)
_RANK = np.full(256, len(_BY_PRECEDENCE) - 1, np.uint8)
_RANK[_BY_PRECEDENCE] = np.arange(len(_BY_PRECEDENCE))


def merge_water(maps: Sequence[Codes]) -> Codes:
    return maps[0] if len(maps) == 1 else _BY_PRECEDENCE[reduce(np.minimum, (_RANK[codes] for codes in maps))]


def merge_percent(maps: Sequence[Codes]) -> Codes:
    """The highest probability that any pass gave."""
    # Adding one turns NO_DATA into 0, which loses.
    return maps[0] if len(maps) == 1 else reduce(np.maximum, (percent + np.uint8(1) for percent in maps)) - np.uint8(1)
