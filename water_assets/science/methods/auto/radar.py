"""`auto` for radar: sure water first, by a strict threshold, then likely water around it, by a lenient one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from water_assets.science.blocks import Block, Floats, trim
from water_assets.science.histogram import Histogram
from water_assets.science.methods.auto.backscatter import DECEPTIVE_GROUND_DB, ORDINARY_GROUND_DB, SLACK_DB, plain_water_margin
from water_assets.science.methods.auto.history import DRY_GROUND
from water_assets.science.methods.auto.survey import Survey, survey_block
from water_assets.science.methods.auto.verdict import GROUND_LAYERS, verdict
from water_assets.science.methods.base import Classified, Decision, Method
from water_assets.science.neighbours import kernel, mean_around, share_around

SMOOTHING_PX = 2
# Water in co-polarisation is about this much brighter than in cross-polarisation.
CO_ABOVE_CROSS_DB = 5.5
# A pixel that is half water returns half the land's power, and a little from the water.
HALF_WATER_DB = 2.7
# Smoothing moves a pixel no further than the speckle left after filtering could have, so banks and canals stay sharp.
SPECKLE_DB = 3.0
# The dark side of a tile is taken for water only if it is this far inside the lenient threshold's bound.
SHORE_WATER_DB = 1.0
DOUBT_DB = 3.0
_F = np.float32


@dataclass(frozen=True)
class RadarSettings:
    """The values chosen on labelled scenes, for cross-polarisation; `python -m benchmarks.held_out` repeats the choice."""

    sure_db: float = -22.0  # the highest that the strict threshold can be
    likely_db: float = -19.0  # and the lenient one
    below_ground_db: float = 5.0  # sure water is at least this much darker than dry ground
    reach_px: int = 14  # how far from sure water the lenient threshold counts
    full_support: float = 0.1  # the share of sure water within reach at which it counts in full


class RadarAuto(Method):
    name = "auto"
    surveys = True
    gives_probability = True

    def __init__(self, layers: tuple[str, ...], settings: RadarSettings | None = None) -> None:
        """`layers` are as `backscatter.polarisations` gives them. Thresholds are on the first."""
        self.layers = layers
        self.settings = settings or RadarSettings()
        self.context = (*GROUND_LAYERS, DRY_GROUND) if len(layers) == 2 else GROUND_LAYERS
        self.halo_px = SMOOTHING_PX + self.settings.reach_px
        shift_db = CO_ABOVE_CROSS_DB if layers[0] in ("vv", "hh") else 0.0
        self.sure_db, self.likely_db = self.settings.sure_db + shift_db, self.settings.likely_db + shift_db

    def survey(self, block: Block) -> Survey:
        return survey_block(*self._main_and_co(block), self._dry_ground(block), self.likely_db - SHORE_WATER_DB)

    def decide(self, histograms: Mapping[str, Histogram], surveys: Sequence[Survey]) -> Decision:
        name = self.layers[0]
        if not histograms[name].total:
            return Decision("nothing observed", name, weak_evidence=True)
        scene = Survey.merge(surveys)
        below_ground = _below(scene.ground_db, self.settings.below_ground_db)
        found = {"ground_db": scene.ground_db}
        if tiles := len(scene.shores):
            found["water_db"], found["land_db"], bimodality = np.median(scene.shores, axis=0).round(2).tolist()
            wanted, how = _below(found["land_db"], HALF_WATER_DB), f"{tiles} bimodal tile{'s' * (tiles > 1)}"
        else:
            wanted, how, bimodality = below_ground, "no bimodal tile", None
        likely_db = min(wanted, self.likely_db)
        how += ": set by the land" if likely_db == wanted else ": upper bound"
        found["sure_db"] = min(self.sure_db, below_ground, likely_db)
        return Decision(how, name, likely_db, bimodality, weak_evidence=not tiles, parameters=found)

    def classify(self, block: Block, decision: Decision) -> Classified:
        if decision.threshold is None:
            return verdict(np.full(block.window.shape, np.nan, _F), DOUBT_DB, block)
        smoothing_px = min(SMOOTHING_PX, block.halo_px)  # the rows of a table have no neighbours, and no halo
        reach_px = block.halo_px - smoothing_px
        main, co = self._main_and_co(block)
        level = _smooth(main, smoothing_px)
        dry_ground = self._dry_ground(block, smoothing_px)
        sure_db, likely_db = self._thresholds(decision, dry_ground)
        sure_margin = sure_db - level
        if co is not None:
            as_water = plain_water_margin(level, _smooth(co, smoothing_px))
            if dry_ground is not None:  # land that always comes near water's limits must pass them clearly
                as_water -= _F(SLACK_DB) * (dry_ground < DECEPTIVE_GROUND_DB)
            np.maximum(sure_margin, as_water, out=sure_margin)
        support = share_around(sure_margin > 0, reach_px)
        margin = _grow(sure_margin, likely_db - level, support, _F(self.settings.full_support))
        return verdict(margin, DOUBT_DB, block)

    def _main_and_co(self, block: Block) -> tuple[Floats, Floats | None]:
        main, *others = (np.ascontiguousarray(block.layers[name], _F) for name in self.layers)
        return main, others[0] if others else None

    def _dry_ground(self, block: Block, trim_px: int = 0) -> Floats | None:
        is_known = DRY_GROUND in self.context and DRY_GROUND in block.layers
        return trim(block.layers[DRY_GROUND], trim_px) if is_known else None

    def _thresholds(self, decision: Decision, own_db: Floats | None) -> tuple[Any, Any]:
        """The strict and the lenient one: the scene's, or each pixel's where its history shows its level when dry."""
        sure_db, likely_db = _F(decision.parameters["sure_db"]), _F(decision.threshold)
        if own_db is None:
            return sure_db, likely_db
        return (
            np.where(np.isnan(own_db), sure_db, np.minimum(own_db - self.settings.below_ground_db, self.sure_db)),
            np.where(own_db < ORDINARY_GROUND_DB, np.minimum(own_db - HALF_WATER_DB, likely_db), likely_db),
        )


def _below(level_db: float | None, drop_db: float) -> float:
    """A level that the scene does not show sets no limit."""
    return np.inf if level_db is None else round(level_db - drop_db, 2)


def _smooth(level: Floats, radius: int) -> Floats:
    return _within_speckle(mean_around(level, radius), level)


@kernel
def _within_speckle(mean: Floats, level: Floats) -> Floats:
    radius = (level.shape[0] - mean.shape[0]) // 2
    for row in range(mean.shape[0]):
        own, out = level[row + radius, radius:], mean[row]
        for col in range(mean.shape[1]):
            out[col] = min(max(out[col], own[col] - _F(SPECKLE_DB)), own[col] + _F(SPECKLE_DB))
    return mean


@kernel
def _grow(sure_margin: Floats, likely_margin: Floats, support: Floats, full_support: float) -> Floats:
    """Move each pixel's margin towards the lenient one, as far as the sure water around it warrants."""
    margin = np.empty(support.shape, np.float32)
    reach = (sure_margin.shape[0] - support.shape[0]) // 2
    for row in range(support.shape[0]):
        strict, lenient = sure_margin[row + reach, reach:], likely_margin[row + reach, reach:]
        for col in range(support.shape[1]):
            gain = max(lenient[col] - strict[col], _F(0))
            margin[row, col] = strict[col] + min(support[row, col] / full_support, _F(1)) * gain
    return margin
