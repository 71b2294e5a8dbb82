"""The five spectral tests of Dynamic Surface Water Extent, with the limits that OPERA's DSWx-HLS uses."""

import numpy as np

from water_assets.science.blocks import Block, Codes, Floats
from water_assets.science.classes import LAND, NO_DATA, OPEN_WATER, WATER_UNDER_VEGETATION
from water_assets.science.indices import DARKEST_REFLECTANCE, OPTICAL_BANDS, compute_index
from water_assets.science.methods.base import Classified, Decision
from water_assets.science.methods.rules import Rule

_LAST_TEST_ALONE = 0b10000


def _class_of(passed: int) -> int:
    if passed.bit_count() >= 3:
        return OPEN_WATER
    return WATER_UNDER_VEGETATION if passed.bit_count() == 2 or passed == _LAST_TEST_ALONE else LAND


_CLASSES = np.array([_class_of(passed) for passed in range(32)], np.uint8)


def passed_tests(blue: Floats, green: Floats, red: Floats, nir: Floats, swir1: Floats, swir2: Floats) -> Codes:
    """Bit n is set where test n + 1 holds."""
    bands = {"blue": blue, "green": green, "red": red, "nir": nir, "swir1": swir1, "swir2": swir2}
    mndwi, ndvi, awei_sh = (compute_index(name, bands) for name in ("mndwi", "ndvi", "awei_sh"))
    tests = (
        mndwi > 0.124,
        green + red > nir + swir1,
        awei_sh > 0,
        (mndwi > -0.44) & (swir1 < 0.09) & (nir < 0.15) & (ndvi < 0.7),
        (mndwi > -0.5) & (blue < 0.10) & (swir1 < 0.30) & (swir2 < 0.10) & (nir < 0.25),
    )
    return np.bitwise_or.reduce([test.view(np.uint8) << bit for bit, test in enumerate(tests)])


class Dswe(Rule):
    """Three tests or more make open water. Its two partial-water classes are mapped as water under vegetation."""

    name = "dswe"
    layers = OPTICAL_BANDS

    def classify(self, block: Block, decision: Decision) -> Classified:
        # The limits are strict, and float32 must not put a stored value that equals one a hair below it.
        bands = [np.maximum(block.layers[name], DARKEST_REFLECTANCE) * np.float32(1 + 1e-6) for name in self.layers]
        codes = _CLASSES[passed_tests(*bands)]
        codes[np.isnan(sum(bands))] = NO_DATA
        return Classified(codes)
