"""From a pixel's margin over its threshold, and what is known of the ground, to its class and probability."""

from collections.abc import Iterator

import numpy as np

from water_assets.science.blocks import Block, Codes, Floats, trim
from water_assets.science.classes import LAND, NO_DATA, OPEN_WATER
from water_assets.science.land_cover import Cover
from water_assets.science.methods.base import Classified
from water_assets.science.neighbours import kernel

# Evidence is counted in units of doubt: one unit above the threshold is a probability of 0.85, two are 0.95.
# Each thing known of the ground is worth half a unit at most, so it settles doubtful pixels and hides no plain flood.
GROUND_UNITS = 0.5
GROUND_LAYERS = ("hand_m", "slope_percent", "land_cover")
# Floods seldom stand 15 m above the nearest stream, nor water on a slope of 10%, where shadows pass for it.
_DOUBT_RAMPS = {"hand_m": (15.0, 30.0), "slope_percent": (10.0, 30.0)}
# Sand, tarmac, the shadows of buildings and wet snow all pass for water.
_DECEPTIVE_COVERS = (Cover.BARE, Cover.BUILT, Cover.SNOW)
_F = np.float32


def verdict(margin: Floats, doubt: float, block: Block) -> Classified:
    """`margin` covers `block.window` and is positive for water. `doubt` is the margin that makes one unit."""
    evidence = margin * _F(1 / doubt)
    for shift in _ground_evidence(block):
        evidence += _F(GROUND_UNITS) * shift
    return Classified(*_codes_and_probability(evidence))


def _ground_evidence(block: Block) -> Iterator[Floats]:
    for name, (start, full) in _DOUBT_RAMPS.items():
        if name in block.layers:
            # fmin and fmax pass over NaN, so that unknown ground counts for nothing.
            yield np.fmax(np.fmin((start - trim(block.layers[name], block.halo_px)) / (full - start), 0), -1)
    if "land_cover" in block.layers:
        cover = trim(block.layers["land_cover"], block.halo_px)
        yield (cover == Cover.WATER.value).astype(_F) - np.isin(cover, _DECEPTIVE_COVERS)


@kernel
def _codes_and_probability(evidence: Floats) -> tuple[Codes, Floats]:
    """The curve is Student's t with two degrees of freedom: real errors have longer tails than a logistic allows."""
    codes, probability = np.empty(evidence.shape, np.uint8), np.empty(evidence.shape, np.float32)
    for row in range(evidence.shape[0]):
        for col in range(evidence.shape[1]):
            units = evidence[row, col]
            codes[row, col] = OPEN_WATER if units > 0 else LAND if units <= 0 else NO_DATA
            probability[row, col] = _F(0.5) + _F(0.5) * units / np.sqrt(_F(1) + units * units)
    return codes, probability
