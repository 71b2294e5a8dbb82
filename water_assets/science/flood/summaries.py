"""What a whole series says of each pixel, read off the flood state."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Codes
from water_assets.science.classes import DRY, FLOOD, INUNDATION, NO_DATA, PERMANENT
from water_assets.science.compiled import kernel
from water_assets.science.flood.state import (
    DRY_BED,
    FIRST_FLOOD,
    LAST_FLOOD,
    LONGEST_MAX,
    LONGEST_MIN,
    LOOKS,
    STATUS,
    UNKNOWN,
    WET_LOOKS,
    State,
)


class Summaries(NamedTuple):
    water_frequency: Codes  # percent of the clear looks
    max_extent: Codes
    first_flood_date: NDArray[np.int32]  # YYYYMMDD, or 0
    last_flood_date: NDArray[np.int32]
    flood_duration_min_days: NDArray[np.uint16]  # of the longest flood
    flood_duration_max_days: NDArray[np.uint16]


def calendar(first: date, last: date) -> NDArray[np.int32]:
    """YYYYMMDD for each day of the series, by its number."""
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    return np.array([0, *(day.year * 10_000 + day.month * 100 + day.day for day in days)], np.int32)


def summarise(state: State, dates: NDArray[np.int32], shape: tuple[int, int]) -> Summaries:
    arrays: list[Any] = [np.empty(shape, dtype) for dtype in ("u1", "u1", "i4", "i4", "u2", "u2")]
    _fill(state, dates, Summaries(*(values.reshape(-1) for values in arrays)))
    return Summaries(*arrays)


@kernel
def _fill(state: State, dates: NDArray[np.int32], summaries: Summaries) -> None:
    frequency, extent, first, last, shortest, longest = summaries
    for pixel in range(state.shape[1]):
        status, looks, wet = state[STATUS, pixel], state[LOOKS, pixel], state[WET_LOOKS, pixel]
        first[pixel], last[pixel] = dates[state[FIRST_FLOOD, pixel]], dates[state[LAST_FLOOD, pixel]]
        if looks == 0:
            frequency[pixel] = extent[pixel] = NO_DATA
            shortest[pixel] = longest[pixel] = UNKNOWN
            continue
        frequency[pixel] = np.uint8(100.0 * wet / looks + 0.5) if wet else 0
        shortest[pixel] = state[LONGEST_MIN, pixel]
        longest[pixel] = UNKNOWN if status == FLOOD else state[LONGEST_MAX, pixel]
        if first[pixel]:
            extent[pixel] = FLOOD
        else:
            extent[pixel] = DRY if wet == 0 else PERMANENT if status in (PERMANENT, DRY_BED) else INUNDATION
