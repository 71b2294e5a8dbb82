"""The flood state of every pixel, moved on by one water map at a time.

Days are counted from 1, the first date of the series, and 0 means never. An episode is a pixel's run of wet looks.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from water_assets.science.blocks import Codes
from water_assets.science.classes import CLOUD, DRY, EXCLUDED, FLOOD, INUNDATION, LAND, NO_DATA, PERMANENT
from water_assets.science.flood.permanent import KNOWN_WATER, LASTING_WATER, OFF_FARMLAND, WATER_IF_FIRST_WET

State = NDArray[np.uint16]  # a row for each field, a column for each pixel
UNKNOWN = 65535  # as a number of days; also longer than any series

FIELDS = 11
(
    STATUS,  # DRY, FLOOD, PERMANENT, INUNDATION while an episode is young, or DRY_BED
    LAST_LOOK,
    SINCE,  # the first look of the episode, or of a dry bed, with no long gap after it
    LAST_DRY,
    LOOKS,
    WET_LOOKS,
    FIRST_FLOOD,
    LAST_FLOOD,
    LONGEST_MIN,  # the bounds of the longest flood, in days
    LONGEST_MAX,
    WATER_DAYS,  # in the current season
) = range(FIELDS)
DRY_BED = 4  # permanent water that was dry at its last look

# A mark is a pixel of a flood map in the making. Its last three bits are those of its class, or PROVISIONAL.
CLASS_BITS = 7
PROVISIONAL = 6
FLOODED = 8  # seen or not
YOUNG = 16  # in an episode that may yet become a flood, seen or not
OPENS = 32  # the first look of an episode


class Rule(NamedTuple):
    max_inundation_days: int
    max_gap_days: int  # a pixel unseen for longer may have dried in between
    permanent_after_days: int  # water that stands for longer is permanent from then on
    max_dry_bed_days: int  # permanent water that is dry for longer is land from then on
    monitored_from_day: int = 0  # permanent water that is dry on or before this day is land from then on


def new_state(pixels: int) -> State:
    state = np.zeros((FIELDS, pixels), np.uint16)
    state[WATER_DAYS] = UNKNOWN
    return state


@njit(cache=True, nogil=True)
def advance(state: State, ground: Codes, water: Codes, age_days: Codes, day: int, rule: Rule) -> Codes:
    """Take in a water map, and return its marks. `age_days` is empty unless the map repeats older looks."""
    marks = np.empty(len(water), np.uint8)
    status, last_look, last_dry, looks = state[STATUS], state[LAST_LOOK], state[LAST_DRY], state[LOOKS]
    has_ages = len(age_days) > 0
    for pixel in range(len(water)):
        code, before = water[pixel], np.int64(last_look[pixel])
        is_stale = day - before > rule.max_gap_days
        if code >= EXCLUDED:
            held = FLOODED if status[pixel] == FLOOD else YOUNG if status[pixel] == INUNDATION else 0
            marks[pixel] = (code & CLASS_BITS) | (0 if is_stale else held)
            continue
        seen = max(day - age_days[pixel], before) if has_ages else day
        if before == 0 and ground[pixel] & (LASTING_WATER if code == LAND else LASTING_WATER | WATER_IF_FIRST_WET):
            status[pixel] = PERMANENT
        last_look[pixel] = seen
        looks[pixel] += seen > before
        if code == LAND:
            if status[pixel] != DRY:
                _dry_out(state, pixel, ground[pixel], seen, rule)
            last_dry[pixel] = seen
            marks[pixel] = DRY
        else:
            state[WET_LOOKS, pixel] += seen > before
            marks[pixel] = _be_wet(state, pixel, ground[pixel], seen, is_stale, rule)
    return marks


@njit(inline="always")
def _dry_out(state: State, pixel: int, ground: int, seen: int, rule: Rule) -> None:
    status = state[STATUS, pixel]
    if status == FLOOD:
        last_dry = np.int64(state[LAST_DRY, pixel])
        state[LONGEST_MAX, pixel] = max(state[LONGEST_MAX, pixel], seen - last_dry if last_dry else UNKNOWN)
    elif status == PERMANENT:
        state[SINCE, pixel] = seen
    is_bed = status == PERMANENT or status == DRY_BED
    has_lapsed = seen <= rule.monitored_from_day or seen - state[SINCE, pixel] > rule.max_dry_bed_days
    state[STATUS, pixel] = DRY_BED if is_bed and (ground & KNOWN_WATER != 0 or not has_lapsed) else DRY


@njit(inline="always")
def _be_wet(state: State, pixel: int, ground: int, seen: int, is_stale: bool, rule: Rule) -> int:
    status = state[STATUS, pixel]
    if status == PERMANENT or status == DRY_BED:
        state[STATUS, pixel] = PERMANENT
        return PERMANENT
    opens = OPENS if status == DRY or is_stale else 0
    if opens:
        state[SINCE, pixel] = seen
    days = seen - state[SINCE, pixel]
    if status == FLOOD and days > rule.permanent_after_days:
        state[STATUS, pixel], state[LONGEST_MAX, pixel] = PERMANENT, UNKNOWN
        return PERMANENT
    if status != FLOOD and days <= rule.max_inundation_days and ground & OFF_FARMLAND == 0:
        state[STATUS, pixel] = INUNDATION
        return PROVISIONAL | YOUNG | opens
    if state[FIRST_FLOOD, pixel] == 0:
        state[FIRST_FLOOD, pixel] = state[SINCE, pixel]
    state[STATUS, pixel], state[LAST_FLOOD, pixel] = FLOOD, seen
    state[LONGEST_MIN, pixel] = max(state[LONGEST_MIN, pixel], days)
    return FLOOD | FLOODED | opens


@njit(cache=True, nogil=True)
def settle(marks: Codes, next_marks: Codes) -> bool:
    """Relabel the young episodes that the next date ends or shows to be floods. Returns whether there were any."""
    changed = np.uint8(0)
    for pixel in range(len(marks)):
        mark, fate = marks[pixel], np.uint8(next_marks[pixel] & (FLOODED | YOUNG | OPENS))
        is_flood = fate == FLOODED
        label = np.uint8(FLOOD if is_flood else INUNDATION)
        shown = label if mark & CLASS_BITS == PROVISIONAL else np.uint8(mark & CLASS_BITS)
        settled = np.uint8(shown | (mark & OPENS) | (FLOODED if is_flood else 0))
        is_due = (mark & YOUNG != 0) & (fate != YOUNG)
        marks[pixel] = settled if is_due else mark
        changed |= np.uint8(is_due)
    return changed != 0


@njit(cache=True, nogil=True)
def hold(state: State, start_day: int, stop_day: int, max_gap_days: int) -> None:
    """Count the days from `start_day` up to `stop_day` as under water where the last look was wet and is recent."""
    status, last_look, water_days = state[STATUS], state[LAST_LOOK], state[WATER_DAYS]
    start, stop, lasts = np.int32(start_day), np.int32(stop_day), np.int32(max_gap_days + 1)
    for pixel in range(len(status)):
        days = np.int32(min(stop, np.int32(last_look[pixel] + lasts)) - start)
        is_wet = (status[pixel] != DRY) & (status[pixel] != DRY_BED)
        so_far = water_days[pixel]
        counted = np.uint16((0 if so_far == UNKNOWN else so_far) + (days if is_wet else 0))
        water_days[pixel] = counted if (days > 0) & (last_look[pixel] > 0) else so_far


@njit(cache=True, nogil=True)
def read_marks(marks: Codes) -> tuple[Codes, Codes]:
    """The flood map's classes, and FLOOD where a flood stands unseen."""
    classes, hidden = np.empty_like(marks), np.empty_like(marks)
    for pixel in range(len(marks)):
        low = np.uint8(marks[pixel] & CLASS_BITS)
        is_unseen = (low == EXCLUDED & CLASS_BITS) | (low == CLOUD & CLASS_BITS) | (low == NO_DATA & CLASS_BITS)
        shown = np.uint8(INUNDATION) if low == PROVISIONAL else low
        classes[pixel] = np.uint8(low | (NO_DATA - CLASS_BITS)) if is_unseen else shown
        hidden[pixel] = is_unseen & (marks[pixel] & FLOODED != 0)
    return classes, hidden
