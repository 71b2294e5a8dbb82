"""Telling water under vegetation from open water, for the fitted methods that can find both."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from water_assets.science.blocks import Block, trim
from water_assets.science.classes import OPEN_WATER, WATER_UNDER_VEGETATION
from water_assets.science.histogram import Histogram
from water_assets.science.methods.base import Classified, Decision, Method
from water_assets.science.methods.rules import ZOU_HIGHEST_EVI


def sees_under_canopy(method_name: str, layers: Collection[str]) -> bool:
    return method_name == "combined" or any(name.startswith("vawi_") for name in layers)


class CanopyMarked(Method):
    """A method whose water is class 2 where it is greener than open water can be."""

    def __init__(self, method: Method) -> None:
        self._method, self.name, self.layers = method, method.name, tuple(dict.fromkeys((*method.layers, "evi")))
        self.context, self.halo_px, self.gives_probability = method.context, method.halo_px, method.gives_probability

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        return self._method.decide(histograms, surveys)

    def classify(self, block: Block, decision: Decision) -> Classified:
        result = self._method.classify(block, decision)
        hidden = (result.water == OPEN_WATER) & (trim(block.layers["evi"], block.halo_px) > ZOU_HIGHEST_EVI)
        return replace(result, water=np.where(hidden, np.uint8(WATER_UNDER_VEGETATION), result.water))
