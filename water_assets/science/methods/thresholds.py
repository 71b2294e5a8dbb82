"""One index against one threshold: fixed by the user, or Otsu's for each pass."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from water_assets.science.blocks import Block, Codes, Floats
from water_assets.science.classes import NO_DATA
from water_assets.science.histogram import Histogram
from water_assets.science.indices import LAYERS
from water_assets.science.methods.base import Classified, Decision, Method, water_codes
from water_assets.science.otsu import otsu

RADAR_THRESHOLDS_DB = {"vh": -22.0, "hv": -22.0, "vv": -15.5, "hh": -15.5}
USUAL_THRESHOLDS = {"evi": 0.1, "ndwi_red": 0.1, **RADAR_THRESHOLDS_DB}


def apply_threshold(index_name: str, values: Floats, threshold: float) -> Codes:
    """Water is strictly above the threshold of an index that is high over water, else at or below it."""
    return water_codes(values > threshold if LAYERS[index_name].water_is_high else values <= threshold, values)


class FixedThreshold(Method):
    """`fixed:<index>`. With no threshold given, the usual one for the index, which for most is 0."""

    def __init__(self, index_name: str, threshold: float | None = None) -> None:
        self.name = f"fixed:{index_name}"
        self.layers = (index_name,)
        self.threshold = USUAL_THRESHOLDS.get(index_name, 0.0) if threshold is None else threshold

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        return Decision("fixed", self.layers[0], self.threshold)

    def classify(self, block: Block, decision: Decision) -> Classified:
        if decision.threshold is None:
            return Classified(np.full(block.window.shape, NO_DATA, np.uint8))
        return Classified(apply_threshold(self.layers[0], block.layers[self.layers[0]], decision.threshold))


class OtsuThreshold(FixedThreshold):
    """`otsu:<index>`, as published: it cuts every scene in two, even one with no water."""

    def __init__(self, index_name: str) -> None:
        super().__init__(index_name)
        self.name = f"otsu:{index_name}"

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        (index_name,) = self.layers
        if not histograms[index_name].total:
            return Decision("nothing observed", index_name, weak_evidence=True)
        split = otsu(histograms[index_name])
        if split is None:
            return Decision("fixed: the scene has one value", index_name, self.threshold, 0.0, weak_evidence=True)
        return Decision("Otsu", index_name, split.threshold, split.bimodality, weak_evidence=not split.is_bimodal)
