"""The long-term average: a pixel's usual EVI through the year, its usual starts of season, and their delays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel
from water_assets.science.evi40.episodes import SHORTEST_CROP_DAYS, Seasons, find_seasons

# Days count from 1 January 1970. The year is cut into MODIS's composites, of which the last is short.
SLOT_DAYS, SLOTS = 8, 46
SLOT_STARTS = np.arange(SLOTS) * SLOT_DAYS + 1
MOST_CROPS = 3
FEWEST_YEARS = 3
YEAR_DAYS = 365.2425
# Floods make seasons late, so a season belongs to the usual one before it until two thirds of the way to the next.
_LATE_SHARE = 2 / 3


class Timing(NamedTuple):
    """Seasons matched to the pixel's usual ones. Entries follow `Seasons`."""

    year: NDArray[np.int64]  # the crop year of the usual start which it stands for, or else of its own
    crop: NDArray[np.int64]  # counted from 0 by the usual starts in a crop year; -1 when it matches none
    delay_days: Floats  # NaN when that crop was seen in fewer than `FEWEST_YEARS`
    usual_start: Floats  # pixels by crops, as a day of the year; NaN where there is none


def year_and_day(days: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The calendar year, and the day of that year from 1."""
    dates = np.floor(days).astype("datetime64[D]")
    years = dates.astype("datetime64[Y]")
    return years.astype(np.int64) + 1970, (dates - years).astype(np.int64) + 1


def usual_profile(evi: Floats, days: Floats) -> Floats:
    """Pixels by slots: the mean over the years of EVI on each slot's first day, between neighbouring dates."""
    years = year_and_day(days)[0]
    new_years = (
        (np.arange(years[0], years[-1] + 1) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
    )
    places = np.interp(new_years[:, None] + SLOT_STARTS - 1, days, np.arange(len(days)), left=np.nan, right=np.nan)
    return _mean_by_slot(np.ascontiguousarray(evi, np.float32), places)


@kernel
def _mean_by_slot(evi: Floats, places: Floats) -> Floats:
    means = np.empty((len(evi), SLOTS), np.float32)
    for pixel in range(len(evi)):
        for slot in range(SLOTS):
            total, count = 0.0, 0.0
            for place in places[:, slot]:
                if not np.isnan(place):
                    before, after = evi[pixel, int(place)], evi[pixel, int(np.ceil(place))]
                    if not np.isnan(before + after):
                        total, count = total + before + (after - before) * (place - int(place)), count + 1
            means[pixel, slot] = total / count
    return means


def time_seasons(
    seasons: Seasons, profile: Floats, water_evi: float = 0.1, min_amplitude: float = 0.15, crop_year_start: int = 1
) -> Timing:
    """Match each season to a crop of the pixel's usual year, and measure it against that crop's mean start.

    A crop year opens on the day `crop_year_start`, and is named after the calendar year in which it ends.
    """
    lead_days = (1 - crop_year_start) % YEAR_DAYS
    anchors = _anchors(profile, water_evi, min_amplitude)
    crop, since_anchor = _match(seasons, anchors)
    key = seasons.pixel * MOST_CROPS + crop
    cycle = np.rint((seasons.start_day - since_anchor - anchors.ravel()[key]) / YEAR_DAYS)
    is_matched = _nearest_of_its_year(key, cycle, since_anchor)

    counts = np.bincount(key[is_matched], minlength=anchors.size)
    with np.errstate(invalid="ignore"):
        mean_since = np.bincount(key[is_matched], since_anchor[is_matched], anchors.size) / counts
    # The mean start may lie across New Year from the anchor. It decides the crop's number and the season's year.
    turns, usual = np.divmod(anchors + mean_since.reshape(anchors.shape) + lead_days + 0.5, YEAR_DAYS)
    order = np.argsort(usual, axis=1, kind="stable")
    return Timing(
        np.where(is_matched, cycle + turns.ravel()[key] + 1970, year_and_day(seasons.start_day + lead_days)[0]).astype(
            np.int64
        ),
        np.where(is_matched, np.argsort(order, axis=1).ravel()[key], -1),
        np.where(is_matched & (counts[key] >= FEWEST_YEARS), since_anchor - mean_since[key], np.nan),
        np.take_along_axis(np.floor((usual - lead_days) % YEAR_DAYS) + 1, order, axis=1),
    )


def _anchors(profile: Floats, water_evi: float, min_amplitude: float) -> Floats:
    """Pixels by crops: the days after New Year on which the mean profile's tallest seasons start, in order."""
    days = (np.arange(-1, 2)[:, None] * YEAR_DAYS + SLOT_STARTS - 1).ravel()
    # Averaging seasons that start on different days flattens them, so a smaller rise counts.
    found = find_seasons(np.tile(profile, 3), days, water_evi, min_amplitude / 2)
    # In a short series one late season leaves a trough of its own in the mean, which is not another crop.
    is_echo = (np.diff(found.pixel, prepend=-1) == 0) & (np.diff(found.start_day, prepend=0) < SHORTEST_CROP_DAYS)
    inside = np.flatnonzero(~is_echo & (found.start_day >= 0) & (found.start_day < YEAR_DAYS))
    inside = inside[np.lexsort((-found.peak_evi[inside], found.pixel[inside]))]
    pixel = found.pixel[inside]
    rank = np.arange(len(pixel)) - np.searchsorted(pixel, pixel)
    anchors = np.full((len(profile), MOST_CROPS), np.nan)
    anchors[pixel[rank < MOST_CROPS], rank[rank < MOST_CROPS]] = found.start_day[inside][rank < MOST_CROPS]
    return np.sort(anchors, axis=1)


def _match(seasons: Seasons, anchors: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each season's anchor, and the days from that anchor to its start; NaN for a pixel with no anchor."""
    after = (seasons.start_day[:, None] - anchors[seasons.pixel]) % YEAR_DAYS
    offsets = np.where(after * (1 - _LATE_SHARE) <= (YEAR_DAYS - after) * _LATE_SHARE, after, after - YEAR_DAYS)
    costs = np.where(offsets >= 0, offsets * (1 - _LATE_SHARE), -offsets * _LATE_SHARE)
    crop = np.nan_to_num(costs, nan=np.inf).argmin(axis=1)
    return crop, offsets[np.arange(len(crop)), crop]


def _nearest_of_its_year(key: NDArray[np.int64], cycle: Floats, since_anchor: Floats) -> NDArray[np.bool_]:
    """Of several seasons that match one crop of one year, only the nearest stands for it."""
    order = np.lexsort((np.abs(since_anchor), cycle, key))
    is_first = np.ones(len(order), bool)
    is_first[order[1:]] = (np.diff(key[order]) != 0) | (np.diff(cycle[order]) != 0)
    return is_first & ~np.isnan(since_anchor)
