"""The `baseline` step: each pixel's usual backscatter, per orbit."""

from pathlib import Path

from water_assets.sources.scene import Pass
from water_assets.steps.context import DateContext
from water_assets.steps.step import Step


def baseline_rasters(day: DateContext, overpass: Pass) -> dict[str, Path]:
    """The context layers of this pass's orbit."""
    return {}


STEPS: tuple[Step, ...] = ()
