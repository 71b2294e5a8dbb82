"""Whether a probability of 0.8 means water four times in five."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from water_assets.science.accuracy.confusion import as_classes


class ReliabilityBin(NamedTuple):
    probability_from: float
    probability_to: float
    n: int
    mean_probability: float
    water_share: float


def reliability(water: ArrayLike, probability: ArrayLike, bins: int = 10) -> list[ReliabilityBin]:
    """The even bins of probability that hold any point. Each includes its lower edge, and the last also 1."""
    probability = np.asarray(probability, float)
    water, probability = as_classes(water)[np.isfinite(probability)], probability[np.isfinite(probability)]
    numbers = np.minimum((probability * bins + 1e-6).astype(int), bins - 1)  # float32 holds 0.7 as a hair less
    n, total, wet = (np.bincount(numbers, weights, bins) for weights in (None, probability, water))
    return [
        ReliabilityBin(i / bins, (i + 1) / bins, int(n[i]), float(total[i] / n[i]), float(wet[i] / n[i]))
        for i in np.flatnonzero(n).tolist()
    ]
