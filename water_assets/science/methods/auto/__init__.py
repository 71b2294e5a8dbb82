"""`auto`, the default method. docs/auto.md explains it."""

from collections.abc import Collection

from water_assets.errors import UserError
from water_assets.science.indices import indices_for
from water_assets.science.methods.auto.backscatter import polarisations
from water_assets.science.methods.auto.optical import INDEX_CHOICES, OpticalAuto
from water_assets.science.methods.auto.radar import RadarAuto
from water_assets.science.methods.base import Method


def auto_method(bands: Collection[str]) -> Method:
    """The form of `auto` that makes the most of these bands."""
    if radar_layers := polarisations(bands):
        return RadarAuto(radar_layers)
    for indices in INDEX_CHOICES:
        if set(indices) <= set(indices_for(bands)):
            return OpticalAuto(indices)
    raise UserError(
        "auto needs a radar band (vv, vh, hh or hv), or green with nir or swir1, or red with nir, "
        f"and the scene has {', '.join(bands) or 'none'}. Name the bands, or choose another method."
    )
