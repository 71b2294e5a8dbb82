"""ISODATA (Ball and Hall 1965): k-means that splits wide clusters, merges near ones and drops small ones."""

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Floats

ITERATIONS = 30
_SETTLING_ITERATIONS = 8  # the last ones only move the centres
SMALLEST_SHARE = 0.002
# Both are root mean squares over the dates, in EVI. Smoothed EVI is itself uncertain by about this much.
SPLIT_ABOVE_EVI = 0.04
MERGE_BELOW_EVI = 0.03
# Series are rounded to this step. Sums of whole numbers are exact, so no order of summing can move a pixel.
_STEP_EVI = 1e-4


def isodata(series: Floats, most_clusters: int = 12) -> Floats:
    """The centres of at most `most_clusters` clusters of series with no NaN, from the lowest mean to the highest.

    It starts from one cluster, and nothing is drawn at random.
    """
    points = _whole(series)
    smallest = max(1.0, SMALLEST_SHARE * len(points))
    centres = np.rint(points.mean(axis=0, keepdims=True))
    for iteration in range(ITERATIONS):
        labels = _nearest(points, centres)
        sizes = np.bincount(labels, minlength=len(centres))
        groups = [points[labels == label] for label in np.flatnonzero(sizes >= smallest)]
        before, centres = centres, np.rint([group.mean(axis=0) for group in groups])
        if iteration < ITERATIONS - _SETTLING_ITERATIONS:
            merged = _merge_nearest(centres, np.array([len(group) for group in groups]))
            centres = merged if len(merged) < len(centres) else _split_widest(centres, groups, most_clusters, smallest)
        if np.array_equal(before, centres):
            break
    return centres[np.argsort(centres.mean(axis=1), kind="stable")] * _STEP_EVI


def nearest_centre(series: Floats, centres: Floats) -> NDArray[np.intp]:
    return _nearest(_whole(series), _whole(centres))


def fill_gaps(series: Floats, days: Floats) -> Floats:
    """Series with their NaN bridged by straight lines, and held level at the ends. One that is all NaN stays so."""
    filled, gaps = series.copy(), np.isnan(series)
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        filled[row, gaps[row]] = np.interp(days[gaps[row]], days[~gaps[row]], series[row, ~gaps[row]])
    return filled


def _whole(series: Floats) -> Floats:
    return np.rint(np.asarray(series, np.float64) / _STEP_EVI)


def _nearest(points: Floats, centres: Floats) -> NDArray[np.intp]:
    return np.argmin(np.square(centres).sum(axis=1) - 2 * (points @ centres.T), axis=1)


def _merge_nearest(centres: Floats, sizes: NDArray[np.intp]) -> Floats:
    distances = np.sqrt(np.square(centres[:, None] - centres).mean(axis=2))
    np.fill_diagonal(distances, np.inf)
    pair = list(np.unravel_index(distances.argmin(), distances.shape))
    if distances.min() * _STEP_EVI >= MERGE_BELOW_EVI:
        return centres
    return np.vstack([np.delete(centres, pair, axis=0), np.rint(np.average(centres[pair], 0, sizes[pair]))])


def _split_widest(centres: Floats, groups: list[Floats], most_clusters: int, smallest: float) -> Floats:
    """Split the clusters that hold the most scatter, a quarter of them at a time so that the others can settle."""
    room = min(most_clusters - len(centres), 1 + len(centres) // 4)
    if room <= 0:
        return centres
    scatter = np.array([np.square(group - centre).sum() for group, centre in zip(groups, centres, strict=True)])
    wide = [
        label
        for label in np.argsort(-scatter, kind="stable")
        if len(groups[label]) >= 2 * smallest
        and np.sqrt(scatter[label] / groups[label].size) * _STEP_EVI > SPLIT_ABOVE_EVI
    ][:room]
    return np.vstack([np.delete(centres, np.array(wide, np.intp), axis=0), *(_halves(groups[label]) for label in wide)])


def _halves(group: Floats) -> Floats:
    """The means of a cluster's two halves, either side of its mean on the date when it varies most."""
    values = group[:, group.var(axis=0).argmax()]
    return np.rint([group[values <= values.mean()].mean(axis=0), group[values > values.mean()].mean(axis=0)])
