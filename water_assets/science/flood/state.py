"""The flood state of every pixel, moved on by one water map at a time.

Days are counted from 1, the first date of the series, and 0 means never. An episode is a pixel's run of wet looks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Codes
from water_assets.science.classes import (
    CLOUD,
    DRY,
    EXCLUDED,
    FLOOD,
    INUNDATION,
    LAND,
    NO_DATA,
    PERMANENT,
    WATER_UNDER_VEGETATION,
)
from water_assets.science.compiled import kernel, part
from water_assets.science.flood.permanent import KNOWN_WATER, LASTING_WATER, OFF_FARMLAND, WATER_IF_FIRST_WET

State = NDArray[np.uint16]  # a row for each field, a column for each pixel
Days = NDArray[np.uint16]  # one such row
UNKNOWN = 65535  # as a number of days; also longer than any series

FIELDS = 11
(
    STATUS,  # DRY, FLOOD, PERMANENT, INUNDATION while an episode is young, or DRY_BED
    LAST_LOOK,
    SINCE,  # the first look of the episode, or of a dry bed, since which the clock has run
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

_PIECE_PX = 16384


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


def advance(state: State, ground: Codes, water: Codes, age_days: Codes | None, day: int, rule: Rule) -> Codes:
    """Take in a water map, and return its marks. `age_days` is given where the map repeats older looks.

    The loops have no branches and few arrays each, so that they compile to vector instructions. They go over a piece
    at a time, which stays in the processor's cache from one to the next.
    """
    ages = np.zeros_like(water) if age_days is None else age_days
    return _advance(state, ground, water, ages, np.uint16(day), Rule(*map(np.uint16, rule)))  # type: ignore[arg-type]


@kernel
def _advance(state: State, ground: Codes, water: Codes, age_days: Codes, day: int, rule: Rule) -> Codes:
    marks, scratch = np.empty_like(water), np.empty((3, _PIECE_PX), np.uint16)
    seen, waited, was = scratch[0], scratch[1], scratch[2]
    for start in range(0, len(water), _PIECE_PX):
        at = slice(start, start + _PIECE_PX)
        codes, status, since = water[at], state[STATUS, at], state[SINCE, at]
        _first_looks(codes, ground[at], state[LAST_LOOK, at], status, was)
        _time_looks(codes, age_days[at], day, state[LAST_LOOK, at], seen, waited)
        _count_looks(codes, seen, state[LAST_LOOK, at], state[LOOKS, at], state[WET_LOOKS, at])
        _take_dry(codes, ground[at], seen, rule, status, since)
        _take_wet(codes, ground[at], seen, waited, rule, status, since)
        _note_floods(codes, status, since, seen, state[FIRST_FLOOD, at], state[LAST_FLOOD, at], state[LONGEST_MIN, at])
        _end_floods(codes, was, status, seen, state[LAST_DRY, at], state[LONGEST_MAX, at])
        _mark(codes, was, status, waited, rule, marks[at])
    return marks


@part
def _first_looks(water: Codes, ground: Codes, last_look: Days, status: Days, was: Days) -> None:
    for i in range(len(water)):
        bits = np.uint8(LASTING_WATER if water[i] == LAND else LASTING_WATER | WATER_IF_FIRST_WET)
        is_permanent = (last_look[i] == 0) & (water[i] < EXCLUDED) & (ground[i] & bits != 0)
        was[i] = status[i] = status[i] | np.uint16(PERMANENT if is_permanent else DRY)


@part
def _time_looks(water: Codes, age_days: Codes, day: int, last_look: Days, seen: Days, waited: Days) -> None:
    for i in range(len(water)):
        before, now = last_look[i], np.uint16(day - age_days[i])
        waited[i] = day - before
        seen[i] = now if (water[i] < EXCLUDED) & (now > before) else before


@part
def _count_looks(water: Codes, seen: Days, last_look: Days, looks: Days, wet_looks: Days) -> None:
    for i in range(len(water)):
        is_new = seen[i] != last_look[i]
        looks[i] += is_new
        wet_looks[i] += is_new & (water[i] != LAND)
        last_look[i] = seen[i]


@part
def _take_dry(water: Codes, ground: Codes, seen: Days, rule: Rule, status: Days, since: Days) -> None:
    """A dry look ends an episode. Permanent water becomes a dry bed, and in time land."""
    for i in range(len(water)):
        is_dry, was, now, began = water[i] == LAND, status[i], seen[i], since[i]
        began = now if is_dry & (was == PERMANENT) else began
        lasts = (now > rule.monitored_from_day) & (np.uint16(now - began) <= rule.max_dry_bed_days)
        is_bed = ((was == PERMANENT) | (was == DRY_BED)) & (lasts | (ground[i] & KNOWN_WATER != 0))
        status[i], since[i] = np.uint16(is_bed * DRY_BED) if is_dry else was, began


@part
def _take_wet(water: Codes, ground: Codes, seen: Days, waited: Days, rule: Rule, status: Days, since: Days) -> None:
    """A wet look opens an episode or makes it older. A flood stays one even when its clock starts anew."""
    for i in range(len(water)):
        is_wet, was, now, began = _is_wet(water[i]), status[i], seen[i], since[i]
        began = now if is_wet & _opens(water[i], was, waited[i], rule) else began
        days = np.uint16(now - began)
        is_flood = (was == FLOOD) | (days > rule.max_inundation_days) | (ground[i] & OFF_FARMLAND != 0)
        is_permanent = (was == PERMANENT) | (was == DRY_BED) | ((was == FLOOD) & (days > rule.permanent_after_days))
        new = np.uint16(PERMANENT if is_permanent else FLOOD if is_flood else INUNDATION)
        status[i], since[i] = new if is_wet else was, began


@part
def _note_floods(water: Codes, status: Days, since: Days, seen: Days, first: Days, last: Days, longest: Days) -> None:
    for i in range(len(water)):
        is_flood = (status[i] == FLOOD) & (water[i] < EXCLUDED)
        began, now = np.uint16(since[i] * is_flood), np.uint16(seen[i] * is_flood)
        first[i] += began * (first[i] == 0)
        last[i], longest[i] = max(last[i], now), max(longest[i], np.uint16(now - began))


@part
def _end_floods(water: Codes, was: Days, status: Days, seen: Days, last_dry: Days, longest: Days) -> None:
    for i in range(len(water)):
        is_dry, before, now = water[i] == LAND, last_dry[i], seen[i]
        days = np.uint16(now - before if is_dry & (before > 0) else UNKNOWN)
        longest[i] = max(longest[i], np.uint16(days * ((was[i] == FLOOD) & (status[i] != FLOOD))))
        last_dry[i] = now if is_dry else before


@part
def _mark(water: Codes, was: Days, status: Days, waited: Days, rule: Rule, marks: Codes) -> None:
    for i in range(len(water)):
        code, now, days = water[i], np.uint8(status[i]), waited[i]
        held = np.uint8(FLOODED if now == FLOOD else YOUNG if now == INUNDATION else 0)
        shown = np.uint8(PROVISIONAL if now == INUNDATION else now)
        wet = np.uint8(shown | held | (OPENS if _opens(code, was[i], days, rule) else 0))
        unseen = np.uint8((code & CLASS_BITS) | (held if days <= rule.max_gap_days else 0))
        marks[i] = unseen if code >= EXCLUDED else wet if code != LAND else code


@part
def _is_wet(code: int) -> bool:
    return (code != LAND) & (code < EXCLUDED)


@part
def _opens(code: int, was: int, waited_days: int, rule: Rule) -> bool:
    """Whether a wet look starts the clock anew. A paddy is ponded for months, but its crop stands above the water."""
    crop_stands = (code == WATER_UNDER_VEGETATION) & (was == INUNDATION)
    return (was == DRY) | (waited_days > rule.max_gap_days) | crop_stands


@kernel
def settle(marks: Codes, next_marks: Codes) -> bool:
    """Relabel the young episodes that the next date ends or shows to be floods. Returns whether there were any."""
    changed = np.uint8(0)
    for pixel in range(len(marks)):
        mark, fate = marks[pixel], np.uint8(next_marks[pixel] & (FLOODED | YOUNG | OPENS))
        is_flood = fate == FLOODED
        label = np.uint8(FLOOD if is_flood else INUNDATION)
        low = np.uint8(mark & CLASS_BITS)
        shown = label if low == PROVISIONAL else low
        settled = np.uint8(shown | (mark & OPENS) | (FLOODED if is_flood else 0))
        is_due = (mark & YOUNG != 0) & (fate != YOUNG)
        marks[pixel] = settled if is_due else mark
        changed |= np.uint8(is_due)
    return changed != 0


@kernel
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


@kernel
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
