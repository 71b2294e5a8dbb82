"""What Sentinel-1 and Sentinel-2 would see of the simulated delta."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from water_assets.demo.delta import GRASS, RICE, SEED, SHAPE, TOWN, TREES, WATER, Delta, patches
from water_assets.science.blocks import Floats

RADAR_DAYS = tuple(range(0, 277, 12))
RADAR_HOUR_UTC = 11.2
# The share of each optical scene under cloud, by day. The flood comes with the monsoon.
CLOUD_SHARES = {
    **{0: 0.0, 36: 0.04, 48: 0.1, 60: 0.0, 67: 0.2, 77: 0.08, 84: 0.0, 92: 0.25, 102: 0.12, 108: 0.05, 156: 0.15},
    **{120: 0.3, 180: 0.2, 197: 0.7, 204: 0.12, 228: 0.15, 264: 0.03},
}
OPTICAL_HOUR_UTC = 3.5

LOOKS = 9  # of a 20 m pixel
# VV and VH in dB.
BACKSCATTER_DB = {TREES: (-7.5, -13.5), GRASS: (-10, -16.5), RICE: (-11, -18), TOWN: (-3, -10.5), WATER: (-20, -27)}
CANOPY_DB = (-9.0, -15.0)
CLOSED_TO_RADAR = 0.7  # the canopy from which nothing of the ground comes back

OPTICAL_BANDS = ("B02", "B03", "B04", "B08", "B11", "B12")
REFLECTANCE = {
    TREES: (0.025, 0.05, 0.03, 0.33, 0.2, 0.09),
    GRASS: (0.04, 0.08, 0.06, 0.33, 0.25, 0.13),
    RICE: (0.06, 0.09, 0.11, 0.24, 0.28, 0.19),  # bare soil and stubble
    TOWN: (0.11, 0.13, 0.15, 0.22, 0.28, 0.25),
    WATER: (0.05, 0.075, 0.06, 0.03, 0.012, 0.008),
}
PADDY_WATER = (0.05, 0.075, 0.07, 0.07, 0.025, 0.015)
CANOPY = (0.025, 0.06, 0.03, 0.46, 0.19, 0.08)
CLOUD = (0.55, 0.55, 0.56, 0.6, 0.48, 0.36)
SCL_SHADOW, SCL_VEGETATION, SCL_BARE, SCL_WATER, SCL_CLOUD = 3, 4, 5, 6, 9


def _by_cover(delta: Delta, values: Mapping[int, tuple[float, ...]]) -> Floats:
    """Rows, columns and bands."""
    table = np.zeros((256, len(values[WATER])))
    table[list(values)] = list(values.values())
    return table[delta.cover]


def _open_to_the_sky(delta: Delta, day: float) -> NDArray[np.bool_]:
    return (delta.level_cm(day) > 0) & np.isin(delta.cover, (RICE, GRASS))


def radar_scene(delta: Delta, day: int) -> dict[str, NDArray[np.float32]]:
    """Speckled power in VV and VH."""
    rng = np.random.default_rng([SEED, 1, day])
    when = day + RADAR_HOUR_UTC / 24
    ground_db = _by_cover(delta, BACKSCATTER_DB)
    ground_db[_open_to_the_sky(delta, when)] = np.add(BACKSCATTER_DB[WATER], 1)
    ground_db += 0.7 * delta.texture[..., None] + rng.normal(0, 0.4)
    hidden = np.minimum(delta.canopy(when) / CLOSED_TO_RADAR, 1)[..., None] ** 2
    power = (1 - hidden) * 10 ** (ground_db / 10) + hidden * 10 ** (np.array(CANOPY_DB) / 10)
    power *= rng.gamma(LOOKS, 1 / LOOKS, power.shape)
    return {"VV": power[..., 0].astype(np.float32), "VH": power[..., 1].astype(np.float32)}


def optical_scene(delta: Delta, day: int) -> dict[str, NDArray[np.uint16] | NDArray[np.uint8]]:
    """Level 2A's numbers, reflectance times 10,000 plus 1,000, and its scene classification."""
    rng = np.random.default_rng([SEED, 2, day])
    when = day + OPTICAL_HOUR_UTC / 24
    ground, wet = _by_cover(delta, REFLECTANCE), _open_to_the_sky(delta, when)
    # Soil stays dark for a while after its water has gone, which is what makes the threshold hard to place.
    damp = np.where(delta.cover == RICE, np.interp(delta.level_cm(when), (-12, 0), (0, 0.45)), 0)[..., None]
    ground = np.where(wet[..., None], PADDY_WATER, (1 - damp) * ground + damp * np.array(PADDY_WATER))
    canopy = delta.canopy(when)[..., None]
    reflectance = ((1 - canopy) * ground + canopy * np.array(CANOPY)) * (1 + 0.06 * delta.texture[..., None])
    reflectance *= 1 + rng.normal(0, 0.03, reflectance.shape)

    scl = np.where(reflectance[..., 3] > 3 * reflectance[..., 2], SCL_VEGETATION, SCL_BARE).astype(np.uint8)
    scl[reflectance[..., 3] < 0.08] = SCL_WATER
    if share := CLOUD_SHARES[day]:
        thickness = patches(rng, 14) + 0.15 * patches(rng, 3)
        thickness -= np.quantile(thickness, 1 - share)
        shadow = np.zeros(SHAPE, bool)
        shadow[:-5, :-7] = thickness[5:, 7:] > 0
        opacity = np.clip(5 * thickness, 0, 1)[..., None]
        reflectance[shadow] *= 0.45
        reflectance = (1 - opacity) * reflectance + opacity * np.array(CLOUD)
        scl[shadow], scl[thickness > 0] = SCL_SHADOW, SCL_CLOUD
    numbers = np.rint(reflectance * 10_000 + 1000).astype(np.uint16)
    return {band: numbers[..., position] for position, band in enumerate(OPTICAL_BANDS)} | {"SCL": scl}
