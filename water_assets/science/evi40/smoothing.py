"""An adaptive Savitzky-Golay filter that follows the upper envelope, for series with uneven dates and weights.

Each value is replaced by a weighted quadratic through its neighbours, as in TIMESAT (Jönsson and Eklundh 2004).
"""

import numpy as np

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel, part

ENVELOPE_PASSES = 2
# Cloud only lowers EVI. A value this far below the last fit keeps half its weight, and one twice as far a seventeenth.
DIP_EVI = 0.06
NOISE_EVI = 0.02
# Where EVI spans more than this within the window, a quadratic cannot follow it, and the window is halved.
STEEP_EVI = 0.2
FEWEST_NEIGHBOURS = 2  # on each side
# Haze that brightens the blue band can throw EVI upwards, where the envelope would follow it. No crop gains and
# loses this much within so few days.
SPIKE_EVI, SPIKE_DAYS = 0.25, 24


def smooth(
    evi: Floats,
    days: Floats,
    weights: Floats | None = None,
    observed_days: Floats | None = None,
    window_days: float = 32,
    max_gap_days: float = 48,
) -> Floats:
    """The smoothed EVI on each of `days`, for one series or an array of them with time last.

    NaN, or a weight of 0, is no observation. `observed_days` are the days on which the values were really seen, where
    those are not `days`. `window_days` reaches to each side. The result is NaN inside a gap between observations of
    more than `max_gap_days`, and more than one time step before the first or after the last.
    """
    series = np.ascontiguousarray(evi, np.float32).reshape(-1, len(days))
    days = np.asarray(days, np.float64)

    def like_series(values: Floats | float) -> Floats:
        return np.array(np.broadcast_to(values, np.shape(evi)), np.float32, order="C").reshape(series.shape)

    lags = like_series(0 if observed_days is None else observed_days - days)
    step_days = float(np.median(np.diff(days))) if len(days) > 1 else max_gap_days
    limits = float(window_days), float(max_gap_days), min(step_days, float(max_gap_days))
    return _smooth(series, like_series(1 if weights is None else weights), lags, days, *limits).reshape(np.shape(evi))


@kernel
def _smooth(
    evi: Floats, weights: Floats, lags: Floats, days: Floats, window: float, max_gap: float, step: float
) -> Floats:
    smoothed = np.full(evi.shape, np.nan, np.float32)
    times, values, trust = np.empty(len(days)), np.empty(len(days)), np.empty(len(days))
    for pixel in range(len(evi)):
        count = 0
        for i in range(len(days)):
            if weights[pixel, i] > 0 and not np.isnan(evi[pixel, i]):
                # The composites either side of New Year overlap, so their observations may be out of order.
                time, at = days[i] + lags[pixel, i], count
                while at and times[at - 1] > time:
                    times[at], values[at], trust[at] = times[at - 1], values[at - 1], trust[at - 1]
                    at -= 1
                times[at], values[at], trust[at] = time, evi[pixel, i], weights[pixel, i]
                count += 1
        if count:
            count = _drop_spikes(times[:count], values[:count], trust[:count])
            fitted = _envelope(times[:count], values[:count], trust[:count], window, max_gap)
            _resample(times[:count], fitted, days, max_gap, step, smoothed[pixel])
    return smoothed


@kernel
def _drop_spikes(times: Floats, values: Floats, trust: Floats) -> int:
    """Remove, in place, each value that towers over two near neighbours on each side. Returns how many are left."""
    is_spike = np.zeros(len(times), np.bool_)
    for i in range(2, len(times) - 2):
        if max(times[i] - times[i - 2], times[i + 2] - times[i]) <= SPIKE_DAYS:
            is_spike[i] = values[i] - max(values[i - 2], values[i - 1], values[i + 1], values[i + 2]) > SPIKE_EVI
    kept = 0
    for i in range(len(times)):
        times[kept], values[kept], trust[kept] = times[i], values[i], trust[i]
        kept += not is_spike[i]
    return kept


@kernel
def _envelope(times: Floats, values: Floats, trust: Floats, window: float, max_gap: float) -> Floats:
    first, last = _windows(times, values, window, max_gap)
    fitted, floor, ceiling, weights = np.empty((4, len(times)))
    for i in range(len(times)):
        before, earlier = values[max(i - 1, first[i])], values[max(i - 2, first[i])]
        after, later = values[min(i + 1, last[i])], values[min(i + 2, last[i])]
        # The first guess fills dips of one value. No fit may do more than fill dips of two, or lower a value that
        # a neighbour bears out: a wider trough is real, and rounding off its corners would change its duration.
        fitted[i] = max(values[i], min(before, after))
        floor[i] = min(values[i], max(before, after)) - NOISE_EVI
        ceiling[i] = max(values[i], min(max(earlier, before), max(before, after), max(after, later))) + NOISE_EVI
    for _ in range(ENVELOPE_PASSES):
        for i in range(len(times)):
            # Cloud draws EVI towards zero. What lies below that is water, and no deeper a dip.
            dip = max(fitted[i] - max(values[i], 0.0), 0.0) / DIP_EVI
            weights[i] = trust[i] / (1 + dip**4)
        for i in range(len(times)):
            fit = local_quadratic(times, values, weights, first[i], last[i], times[i])
            fitted[i] = min(max(fit, floor[i]), ceiling[i])
    return fitted


@kernel
def _windows(times: Floats, values: Floats, window: float, max_gap: float) -> tuple[np.ndarray, np.ndarray]:
    """The first and last observation of each one's window."""
    first, last = np.empty(len(times), np.int64), np.empty(len(times), np.int64)
    for i in range(len(times)):
        start, stop = _neighbours(times, i, window, max_gap)
        lowest = highest = values[i]
        for j in range(start, stop + 1):
            lowest, highest = min(lowest, values[j]), max(highest, values[j])
        first[i], last[i] = (
            _neighbours(times, i, window / 2, max_gap) if highest - lowest > STEEP_EVI else (start, stop)
        )
    return first, last


@part
def _neighbours(times: Floats, i: int, window: float, max_gap: float) -> tuple[int, int]:
    start = stop = i
    while start > 0 and times[i] - times[start - 1] <= (max_gap if i - start < FEWEST_NEIGHBOURS else window):
        start -= 1
    while stop < len(times) - 1 and times[stop + 1] - times[i] <= (max_gap if stop - i < FEWEST_NEIGHBOURS else window):
        stop += 1
    return start, stop


@part
def local_quadratic(times: Floats, values: Floats, weights: Floats, first: int, last: int, at: float) -> float:
    """The weighted least-squares parabola through values `first` to `last`, at a time; kept within those values."""
    s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
    lowest = highest = values[first]
    for j in range(first, last + 1):
        t, w, y = times[j] - at, weights[j], values[j]
        wt, wtt = w * t, w * t * t
        s0, s1, s2, s3, s4 = s0 + w, s1 + wt, s2 + wtt, s3 + wtt * t, s4 + wtt * t * t
        y0, y1, y2 = y0 + w * y, y1 + wt * y, y2 + wtt * y
        lowest, highest = min(lowest, y), max(highest, y)
    c0, c1, c2 = s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2
    determinant = s0 * c0 + s1 * c1 + s2 * c2
    if determinant > 1e-9 * s0 * s2 * s4:
        return min(max((y0 * c0 + y1 * c1 + y2 * c2) / determinant, lowest), highest)
    # Fewer than three different times fix no parabola: the values seen at this time stand.
    total = weight = 0.0
    for j in range(first, last + 1):
        if times[j] == at:
            total, weight = total + weights[j] * values[j], weight + weights[j]
    return total / weight


@kernel
def _resample(times: Floats, fitted: Floats, days: Floats, max_gap: float, step: float, smoothed: Floats) -> None:
    """Straight lines between the fitted values: across a gap a parabola would invent a peak or a trough."""
    after = 0
    for i in range(len(days)):
        while after < len(times) and times[after] < days[i]:
            after += 1
        since = days[i] - times[after - 1] if after else np.inf
        until = times[after] - days[i] if after < len(times) else np.inf
        if since + until <= max_gap:
            smoothed[i] = fitted[after - 1] + (fitted[after] - fitted[after - 1]) * since / (since + until)
        elif min(since, until) < step:
            smoothed[i] = fitted[after - 1] if since < until else fitted[after]
