"""Whether a part of one year was wetter than the same part of the other years."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from water_assets.science.blocks import Floats
from water_assets.science.evi40.long_term import SLOT_DAYS, SLOTS, year_and_day

FEWEST_PAIRS = 3


class Anomaly(NamedTuple):
    year: int  # in which the period ends
    n: int
    mean_km2: float
    usual_km2: float
    t: float
    p_value: float


def anomalies(areas_km2: Floats, days: Floats, period: tuple[int, int]) -> Iterator[Anomaly]:
    """For each year, a paired two-sided t-test of its 8-day areas against the mean of the other years.

    `period` is the first and last day of the year, and may run across New Year. NaN areas are left out.
    """
    from scipy.special import stdtr

    first, last = period
    years, day = year_and_day(days)
    inside = ((day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)) & ~np.isnan(
        areas_km2
    )
    labels, rows = np.unique((years + ((first > last) & (day >= first)))[inside], return_inverse=True)
    cells, size = rows * SLOTS + (day[inside] - 1) // SLOT_DAYS, len(labels) * SLOTS
    counts = np.bincount(cells, minlength=size).reshape(-1, SLOTS)
    means = np.bincount(cells, areas_km2[inside], size).reshape(-1, SLOTS) / np.maximum(counts, 1)
    for row, year in enumerate(labels):
        other_years = np.count_nonzero(np.delete(counts, row, axis=0), axis=0)
        paired = (counts[row] > 0) & (other_years > 0)
        if (n := int(paired.sum())) >= FEWEST_PAIRS:
            own, usual = means[row, paired], np.delete(means, row, axis=0).sum(axis=0)[paired] / other_years[paired]
            error = np.std(own - usual, ddof=1) / np.sqrt(n)
            t = np.mean(own - usual) / error if error > 1e-9 else np.nan
            yield Anomaly(
                int(year), n, float(own.mean()), float(usual.mean()), float(t), float(2 * stdtr(n - 1, -abs(t)))
            )
