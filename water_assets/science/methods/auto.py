"""`auto`, the default method."""

from collections.abc import Collection

import numpy as np

from water_assets.errors import UserError
from water_assets.science.blocks import Block
from water_assets.science.indices import indices_for
from water_assets.science.methods.base import Classified, Decision, Method
from water_assets.science.methods.thresholds import FixedThreshold


class _Auto(FixedThreshold):
    gives_probability = True

    def __init__(self, index_name: str) -> None:
        super().__init__(index_name)
        self.name = "auto"

    def classify(self, block: Block, decision: Decision) -> Classified:
        water = super().classify(block, decision).water
        return Classified(water, np.where(water == 1, np.float32(0.9), np.float32(0.1)))


def auto_method(bands: Collection[str]) -> Method:
    """The form of `auto` that these bands allow."""
    for name in ("vh", "hv", "vv", "hh", "mndwi", "ndwi"):
        if name in indices_for(bands):
            return _Auto(name)
    raise UserError(f"auto needs a radar band, or green with nir or swir1; the scene has {', '.join(bands) or 'none'}.")
