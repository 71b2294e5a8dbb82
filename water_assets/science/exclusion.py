"""Which ground is left out of the maps."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from water_assets.science.blocks import Bools, Floats
from water_assets.science.land_cover import Cover


@dataclass(frozen=True)
class Limits:
    slope_percent: float
    hand_m: float
    impervious_percent: float


def excluded_ground(rules: Collection[str], limits: Limits, layers: Mapping[str, Floats]) -> Bools:
    """Where any of the rules holds. A layer that is missing, or NaN, never excludes a pixel."""
    unknown = np.full(next(iter(layers.values())).shape, np.nan, np.float32)
    cover = layers.get("land_cover", unknown)
    holds = {
        "slope": layers.get("slope_percent", unknown) > limits.slope_percent,
        "hand": layers.get("hand_m", unknown) > limits.hand_m,
        "impervious": layers.get("impervious_percent", unknown) > limits.impervious_percent,
        "built": cover == Cover.BUILT,
    }
    # Steepness alone would take river banks, and height alone the paddies on a plateau. In a surface model a town's
    # buildings pass for hills, and a reservoir can be younger than the DEM.
    has_held_water = (layers.get("water_occurrence_percent", unknown) > 0) | (cover == Cover.WATER)
    holds["hillsides"] = holds["slope"] & holds["hand"] & ~(holds["impervious"] | holds["built"] | has_held_water)
    excluded = np.zeros(unknown.shape, bool)
    for rule in rules:
        excluded |= holds[rule]
    return excluded
