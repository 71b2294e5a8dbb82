"""A logger's series of water levels: its outliers, and how long it stood still or said nothing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]
_MINUTE = np.timedelta64(60, "s")
_STEPS_IN_A_GAP = 4
_LONGEST_STEP_MINUTES = 25 * 60  # readings further apart than a day say nothing of one another
_CHUNK = 16384  # keeps the window's passes in the processor's cache


def usual_step_minutes(times: Times) -> float:
    """The median step between sorted times that differ; NaN when there is none."""
    steps = np.diff(times) / _MINUTE
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else float("nan")


def find_outliers(
    times: Times, levels: NDArray[Any], window: int = 15, deviations: float = 2.0, gap_minutes: float | None = None
) -> NDArray[np.bool_]:
    """The readings that lie `deviations` standard deviations or more from the mean of their centred window.

    This is the rule of Declaro, Kanae and Brown (2025), except that a flat window keeps its readings. A window stops
    at the ends of the series and at any step longer than `gap_minutes`, by default four usual steps. Times are sorted.
    """
    if gap_minutes is None:
        gap_minutes = float(np.fmin(_STEPS_IN_A_GAP * usual_step_minutes(times), _LONGEST_STEP_MINUTES))
    half = window // 2
    runs = np.pad(np.cumsum(np.diff(times, prepend=times[:1]) / _MINUTE > gap_minutes), half, constant_values=-1)
    padded = np.pad(np.asarray(levels, np.float64), half)
    outliers = np.zeros(len(levels), bool)
    for start in range(0, len(levels), _CHUNK):
        part = slice(start, start + _CHUNK + 2 * half)
        outliers[start : start + _CHUNK] = _far_from_window(padded[part], runs[part], half, deviations)
    return outliers


def _far_from_window(
    levels: NDArray[np.float64], runs: NDArray[Any], half: int, deviations: float
) -> NDArray[np.bool_]:
    size = len(levels) - 2 * half
    centre = slice(half, half + size)
    count, total, squares = np.zeros((3, size))
    for shift in range(2 * half + 1):
        same_run = runs[shift : shift + size] == runs[centre]
        # Differences from the reading itself are exactly 0 in a flat window, however high the level.
        difference = (levels[shift : shift + size] - levels[centre]) * same_run
        count += same_run
        total += difference
        squares += difference**2
    # Both sides are count² times the squares of |x - mean| and of the deviation. Rounding must not break a tie.
    return (squares > 0) & (total**2 >= deviations**2 * (count * squares - total**2) * (1 - 1e-9))


def longest_still_hours(times: Times, levels: NDArray[Any], least_readings: int = 10) -> float:
    """The longest time for which `least_readings` or more in a row were exactly equal."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(levels)) + 1, [len(levels)]])
    long = np.diff(edges) >= least_readings
    return float(np.max((times[edges[1:][long] - 1] - times[edges[:-1][long]]) / _MINUTE, initial=0)) / 60


def longest_gap_hours(times: Times) -> float:
    return float(np.max(np.diff(times) / _MINUTE, initial=0)) / 60
