"""Otsu's threshold, and whether the histogram had two modes for it to separate."""

from dataclasses import dataclass

import numpy as np

from water_assets.science.histogram import Histogram

# Cut in two, one Gaussian explains 2/pi = 0.64 of its variance. Markert et al. 2020 (doi:10.3390/rs12152469) call a
# histogram bimodal from 0.75.
BIMODAL_FROM = 0.75


@dataclass(frozen=True)
class Split:
    threshold: float
    bimodality: float  # the share of the variance that lies between the two classes
    low_mean: float
    high_mean: float
    low_share: float

    @property
    def is_bimodal(self) -> bool:
        return self.bimodality >= BIMODAL_FROM


def otsu(histogram: Histogram) -> Split | None:
    """The cut with the most variance between its classes, midway between two values; None under two values."""
    # scikit-image takes a tenth of a second to import, and most commands never get here.
    from skimage.filters import threshold_otsu

    values, counts = histogram.values, histogram.counts.astype(np.float64)
    if len(values) < 2:
        return None
    cut = int(np.searchsorted(values, threshold_otsu(hist=(counts, values)), side="right"))
    low_share = counts[:cut].sum() / counts.sum()
    low_mean = np.average(values[:cut], weights=counts[:cut])
    high_mean = np.average(values[cut:], weights=counts[cut:])
    variance = np.average((values - np.average(values, weights=counts)) ** 2, weights=counts)
    between = low_share * (1 - low_share) * (high_mean - low_mean) ** 2
    threshold = (values[cut - 1] + values[cut]) / 2
    return Split(float(threshold), float(between / variance), float(low_mean), float(high_mean), float(low_share))
