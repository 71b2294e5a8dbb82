"""The published yes-or-no rules, which have no threshold to choose."""

from collections.abc import Mapping, Sequence
from typing import Any

from water_assets.science.blocks import Block
from water_assets.science.histogram import Histogram
from water_assets.science.methods.base import Classified, Decision, Method, water_codes

# Lefebvre et al. 2019, doi:10.3390/rs11192210: the highest NIR and SWIR2 reflectance of water.
WIW_LIMITS = {"msi": (0.1804, 0.1131), "oli": (0.1735, 0.1035), "tm": (0.1558, 0.0871)}
ZOU_HIGHEST_EVI = 0.1


class Rule(Method):
    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Any]) -> Decision:
        return Decision("published rule")


class Zou(Rule):
    """Water is wetter than it is green, and hardly green at all."""

    name = "zou"
    layers = ("mndwi", "ndvi", "evi")

    def classify(self, block: Block, decision: Decision) -> Classified:
        mndwi, ndvi, evi = (block.layers[name] for name in self.layers)
        return Classified(water_codes(((mndwi > ndvi) | (mndwi > evi)) & (evi < ZOU_HIGHEST_EVI), mndwi, ndvi, evi))


class WaterInWetlands(Rule):
    """Water is dark in NIR and SWIR2. An instrument that the study did not cover takes Landsat 8's limits."""

    name = "wiw"
    layers = ("nir", "swir2")

    def __init__(self, instrument: str = "oli") -> None:
        self.limits = WIW_LIMITS.get(instrument, WIW_LIMITS["oli"])

    def classify(self, block: Block, decision: Decision) -> Classified:
        nir, swir2 = (block.layers[name] for name in self.layers)
        # The limits are inclusive, and float32 must not put a value that equals one a hair above it.
        highest_nir, highest_swir2 = (limit + 1e-7 for limit in self.limits)
        return Classified(water_codes((nir <= highest_nir) & (swir2 <= highest_swir2), nir, swir2))
