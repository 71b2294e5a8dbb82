"""Small pictures of rasters, read from their overviews."""

from collections.abc import Collection, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from PIL import Image

from water_assets.science.blocks import Floats
from water_assets.science.indices import DARKEST_REFLECTANCE, LAYERS, RADAR_BANDS

# From no water to most. Lightness falls all the way, so the order survives colour blindness and a grey printer.
RAMP = ((244, 239, 226), (170, 215, 215), (86, 170, 215), (0, 104, 170), (8, 40, 100))
FALSE_COLOUR_BANDS = ("swir1", "nir", "red")
_RATIO_LAYERS = ("mndwi", "ndwi", "nir")  # what `auto` stores, and enough to give three bands back
_BRIGHTEST_REFLECTANCE = 0.75
_GAMMA = 2  # as in Tran, Menenti and Jia 2022
_CO_POLAR_DB, _CROSS_POLAR_DB, _RATIO_DB = (-20, -2), (-27, -9), (0, 20)
_BLANK = 255  # the palette's transparent entry, and the white of a false-colour picture's missing pixels


def picture_shape(shape: tuple[int, int], longest_px: int) -> tuple[int, int]:
    shrink = max(1.0, max(shape) / longest_px)
    return max(1, round(shape[0] / shrink)), max(1, round(shape[1] / shrink))


def thumbnail(path: Path, longest_px: int = 256, limits: tuple[float, float] | None = None) -> bytes:
    """A PNG of one of our rasters. Classes get their colour table; values get `RAMP`, darker for wetter.

    `limits` are the values at the ramp's two ends. Left out, they span all but the outermost 2% of the pixels.
    """
    with rasterio.open(path, driver="GTiff") as raster:
        stored = raster.read(1, out_shape=picture_shape(raster.shape, longest_px))
        if raster.colorinterp[0].name == "palette":
            return _png(stored, np.array([rgba[:3] for rgba in raster.colormap(1).values()]))
        known, values, name = stored != raster.nodata, stored * raster.scales[0], raster.descriptions[0]
    known &= np.isfinite(values)
    if limits is None:
        low, high = np.percentile(values[known], (2, 98)) if known.any() else (0, 1)
        limits = (high, low) if name in LAYERS and not LAYERS[name].water_is_high else (low, high)
    stops = np.linspace(0, _BLANK - 1, len(RAMP))
    palette = np.column_stack([np.interp(np.arange(256), stops, channel) for channel in zip(*RAMP, strict=True)])
    return _png(np.where(known, _stretch(values, limits) * (_BLANK - 1), _BLANK), palette)


def layers_for_false_colour(stored: Collection[str]) -> tuple[str, ...]:
    """Those of a date's stored layers from which `false_colour` can draw it; none if they are not enough."""
    radar = tuple(band for band in RADAR_BANDS if band in stored)
    return next((layers for layers in (FALSE_COLOUR_BANDS, _RATIO_LAYERS) if set(layers) <= set(stored)), radar)


def false_colour(layers: Mapping[str, Floats]) -> bytes:
    """A JPEG of radar bands in dB, or of up to three reflectances in the order red, green, blue. Gaps are white."""
    if layers.keys() == set(_RATIO_LAYERS):
        layers = _undo_ratios(**layers)
    if layers.keys() <= set(RADAR_BANDS):
        channels = _radar_channels(layers)
    else:
        channels = [_stretch(values, (0, _BRIGHTEST_REFLECTANCE)) ** (1 / _GAMMA) for values in layers.values()]
    pixels = np.dstack([(channel * 255).astype(np.uint8) for channel in (channels + channels[-1:] * 2)[:3]])
    pixels[np.logical_or.reduce([np.isnan(values) for values in layers.values()])] = _BLANK
    file = BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=80)
    return file.getvalue()


def _undo_ratios(mndwi: Floats, ndwi: Floats, nir: Floats) -> dict[str, Floats]:
    """The bands behind two normalised differences. Green stands in for red, which looks much the same."""
    with np.errstate(all="ignore"):
        green = np.maximum(nir, DARKEST_REFLECTANCE) * (1 + ndwi) / (1 - ndwi)
        return {"swir1": green * (1 - mndwi) / (1 + mndwi), "nir": nir, "green": green}


def _radar_channels(decibels: Mapping[str, Floats]) -> list[Floats]:
    """Co-polar, cross-polar and their ratio; or grey, from one band."""
    bands = sorted(decibels, key=lambda band: band[0] != band[1])[:2]
    channels = [_stretch(decibels[band], _CO_POLAR_DB if band[0] == band[1] else _CROSS_POLAR_DB) for band in bands]
    if len(bands) == 2:
        channels.append(_stretch(decibels[bands[0]] - decibels[bands[1]], _RATIO_DB))
    return channels


def _stretch(values: Floats, limits: tuple[float, float]) -> Floats:
    """0 at the first limit and where there is no value, 1 at the second."""
    return np.fmin(np.fmax((values - limits[0]) / ((limits[1] - limits[0]) or 1), 0), 1)


def _png(codes: NDArray[Any], palette: NDArray[Any]) -> bytes:
    image = Image.fromarray(codes.astype(np.uint8))
    image.putpalette(palette.astype(np.uint8).tobytes())
    file = BytesIO()
    image.save(file, "PNG", transparency=_BLANK, compress_level=3)
    return file.getvalue()
