"""Thresholds that ground truth chose: one for a whole scene, or one for open ground and one under a canopy."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from water_assets.science.blocks import Block
from water_assets.science.histogram import Histogram
from water_assets.science.methods.base import Classified, Decision, Method
from water_assets.science.methods.thresholds import apply_threshold


@dataclass
class Calibrated(Method):
    """`calibrated:<index>`."""

    index_name: str
    threshold: float
    how: str

    def __post_init__(self) -> None:
        self.name, self.layers = f"calibrated:{self.index_name}", (self.index_name,)

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        return Decision(self.how, self.index_name, self.threshold)

    def classify(self, block: Block, decision: Decision) -> Classified:
        return Classified(apply_threshold(self.index_name, block.layers[self.index_name], self.threshold))


@dataclass
class Combined(Method):
    """`combined` (Declaro et al. 2025): the canopy index on the covers that hide water, the open index elsewhere."""

    open_index: str
    open_threshold: float
    canopy_index: str
    canopy_threshold: float
    canopy_covers: Sequence[int]
    how: str
    name = "combined"
    context = ("land_cover",)

    def __post_init__(self) -> None:
        self.layers = tuple(dict.fromkeys((self.open_index, self.canopy_index)))

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        return Decision(self.how, self.canopy_index, self.canopy_threshold, parameters=asdict(self))

    def classify(self, block: Block, decision: Decision) -> Classified:
        canopy = apply_threshold(self.canopy_index, block.layers[self.canopy_index], self.canopy_threshold)
        elsewhere = apply_threshold(self.open_index, block.layers[self.open_index], self.open_threshold)
        covered = np.isin(block.layers.get("land_cover", np.nan), self.canopy_covers)
        return Classified(np.where(covered, canopy, elsewhere))
