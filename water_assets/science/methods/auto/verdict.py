"""From a pixel's margin over its threshold, and what is known of the ground, to its class and probability."""

import numpy as np

from water_assets.science.blocks import Block, Codes, Floats
from water_assets.science.classes import LAND, NO_DATA, OPEN_WATER
from water_assets.science.compiled import kernel
from water_assets.science.land_cover import Cover
from water_assets.science.methods.base import Classified

_F = np.float32
# Evidence is counted in units of doubt: one unit above the threshold is a probability of 0.85, two are 0.95.
# Each thing known of the ground is worth half a unit at most, so it settles doubtful pixels and hides no plain flood.
GROUND_UNITS = 0.5
GROUND_LAYERS = ("hand_m", "slope_percent", "land_cover")
# Floods seldom stand 15 m above the nearest stream, nor water on a slope of 10%, where shadows pass for it.
_DOUBT_RAMPS = {"hand_m": (15.0, 30.0), "slope_percent": (10.0, 30.0)}
# Sand, tarmac, the shadows of buildings and wet snow all pass for water.
_BARE, _BUILT, _SNOW, _WATER = map(_F, (Cover.BARE, Cover.BUILT, Cover.SNOW, Cover.WATER))


def weigh_ground(margin: Floats, doubt: float, block: Block) -> Floats:
    """Shift a margin, in place, by what the block knows of the ground. The margin may lack some of the block's halo."""
    most, offset_px = _F(GROUND_UNITS * doubt), block.halo_px - (margin.shape[0] - block.window.height) // 2
    for name, (start, full) in _DOUBT_RAMPS.items():
        if name in block.layers:
            _add_terrain(margin, block.layers[name], offset_px, _F(start), _F(full), most)
    if "land_cover" in block.layers:
        _add_cover(margin, block.layers["land_cover"], offset_px, most)
    return margin


def verdict(margin: Floats, doubt: float) -> Classified:
    """`margin` is positive for water, and `doubt` is the margin that makes one unit."""
    codes, probability = _codes_and_probability(margin.ravel(), _F(doubt))
    return Classified(codes.reshape(margin.shape), probability.reshape(margin.shape))


@kernel
def _add_terrain(margin: Floats, terrain: Floats, offset_px: int, start: _F, full: _F, most: _F) -> None:
    for row in range(margin.shape[0]):
        out, values = margin[row], terrain[row + offset_px, offset_px:]
        for col in range(len(out)):
            share = (values[col] - start) / (full - start)
            out[col] -= most * min(share, _F(1)) if share > 0 else _F(0)  # NaN, unknown ground, counts for nothing


@kernel
def _add_cover(margin: Floats, cover: Floats, offset_px: int, most: _F) -> None:
    for row in range(margin.shape[0]):
        out, codes = margin[row], cover[row + offset_px, offset_px:]
        for col in range(len(out)):
            deceives = (codes[col] == _BARE) | (codes[col] == _BUILT) | (codes[col] == _SNOW)
            out[col] += most * (_F(codes[col] == _WATER) - _F(deceives))


@kernel
def _codes_and_probability(margin: Floats, doubt: _F) -> tuple[Codes, Floats]:
    """The curve is Student's t with two degrees of freedom: real errors have longer tails than a logistic allows."""
    codes, probability = np.empty(len(margin), np.uint8), np.empty(len(margin), np.float32)
    for i in range(len(margin)):
        codes[i] = OPEN_WATER if margin[i] > 0 else LAND if margin[i] <= 0 else NO_DATA
    for i in range(len(margin)):
        probability[i] = _F(0.5) + _F(0.5) * margin[i] / np.sqrt(doubt * doubt + margin[i] * margin[i])
    return codes, probability
