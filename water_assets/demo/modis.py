"""A simulated MOD09A1 series over rice, with every episode of water known. No accuracy claim rests on it."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray

from water_assets.science.blocks import Floats

SINUSOIDAL = "+proj=sinu +lon_0=0 +x_0=0 +y_0=0 +R=6371007.181 +units=m +no_defs"
PIXEL_M = 463.3127165
# On MODIS's lattice, near the north coast of West Java.
TRANSFORM = Affine(PIXEL_M, 0, 25_600 * PIXEL_M, 0, -PIXEL_M, -1_500 * PIXEL_M)
EPOCH = date(1970, 1, 1)

# Columns cycle through these.
COVERS = ("paddy", "swamp paddy", "late paddy", "forest", "dry crop", "lake", "town")
_LEVEL_EVI = {"forest": 0.55, "lake": -0.02, "town": 0.16}
# The days of the year on which fields are flooded for planting. The wet season's water stands across New Year.
_WATERED_ON = {"paddy": (352, 140), "swamp paddy": (345, 165), "late paddy": (40, 215), "dry crop": (300,)}
_CLEAR, _CLOUDY, _HAZY = 0b0100_1000, 0b0100_1001, 0b1100_1000  # state words over land

PROJECT = """\
[sites.java]
simulated = true

[sites.java.sources.modis]
product = "modis-09a1"
path = "modis"
"""


class Episode(NamedTuple):
    """From the day EVI falls to 0.1 to the day it climbs back, which starts the season. Days count from 1970."""

    first_day: int
    last_day: int

    @property
    def duration_days(self) -> int:
        return self.last_day - self.first_day


@dataclass(frozen=True)
class RiceLand:
    shape: tuple[int, int] = (14, 14)
    years: range = range(2001, 2016)
    flood_years: tuple[int, ...] = (2007, 2014)  # whose January finds the swamp paddies under water
    cloud_share: float = 0.15
    missed_cloud_share: float = 0.03

    @cached_property
    def dates(self) -> list[date]:
        return [date(year, 1, 1) + timedelta(day) for year in self.years for day in range(0, 365, 8)]

    @cached_property
    def days(self) -> NDArray[np.int64]:
        return np.array([(day - EPOCH).days for day in self.dates])

    def cover(self, col: int) -> str:
        return COVERS[col % len(COVERS)]

    def episodes(self, row: int, col: int) -> list[Episode]:
        """Rows differ in how long water stands: 21 to 30 days for planting and 83 to 95 in a flood, as published."""
        cover = self.cover(col)
        found = []
        for year in range(self.years.start - 1, self.years.stop + 1) if "paddy" in cover else ():
            for day in _WATERED_ON[cover]:
                first = (date(year, 1, 1) - EPOCH).days + day - 1 + (3 * year + row) % 7 - 3
                is_flood = cover == "swamp paddy" and day > 300 and year + 1 in self.flood_years
                found.append(Episode(first, first + (83 + row % 13 if is_flood else 21 + row % 10)))
        return sorted(found)

    def true_evi(self, row: int, col: int, days: Floats) -> Floats:
        cover = self.cover(col)
        if cover in _LEVEL_EVI:
            return np.full(len(days), _LEVEL_EVI[cover])
        if cover == "dry crop":
            return 0.18 + 0.45 * np.exp(-np.square((days % 365.2425 - 100) / 40))
        knots = []
        episodes = self.episodes(row, col)
        for (first, last), (following, _) in pairwise(episodes):
            season = min(following - last, 125)
            knots += [(first, 0.1), (first + 8, 0.02), (last - 8, 0.02), (last, 0.1), (last + 0.35 * season, 0.6)]
            knots += [(last + 0.55 * season, 0.62), (last + season - 12, 0.24), (following - 10, 0.22)]
        return np.interp(days, *np.transpose(knots))

    def observe(self) -> tuple[Floats, NDArray[np.uint16], NDArray[np.uint8]]:
        """Dates by rows by columns: EVI seen through noise and cloud, the state word, and days into the composite."""
        random = np.random.default_rng(40)
        size = (len(self.days), *self.shape)
        lag = random.integers(0, 8, size, np.uint8)
        evi = np.empty(size, np.float32)
        calendar = np.arange(self.days[0], self.days[-1] + 8)
        for row in range(self.shape[0]):
            for col in range(min(len(COVERS), self.shape[1])):
                columns = slice(col, None, len(COVERS))
                evi[:, row, columns] = self.true_evi(row, col, calendar)[
                    (self.days - calendar[0])[:, None] + lag[:, row, columns]
                ]
        state = np.full(size, _CLEAR, np.uint16)
        for values, words in zip(evi, state, strict=True):
            sky = random.random(self.shape)
            values += random.normal(0, 0.012, self.shape)
            dimmed = sky < self.cloud_share + self.missed_cloud_share
            values[dimmed] = np.minimum(values, values * random.uniform(0.1, 0.7, self.shape))[dimmed]
            words[sky < self.cloud_share] = _CLOUDY
            values[sky > 0.95] -= 0.02
            words[sky > 0.95] = _HAZY
        return evi, state, lag

    def write(self, folder: Path, only: Container[int] | None = None) -> Path:
        """Write a GeoTIFF of the product's layers for each composite, or `only` these, and a project file."""
        (folder / "modis").mkdir(parents=True, exist_ok=True)
        for number, (day, evi, state, lag) in enumerate(zip(self.dates, *self.observe(), strict=True)):
            if only is not None and number not in only:
                continue
            days_of_year = np.array([(day + timedelta(late)).timetuple().tm_yday for late in range(8)], np.uint16)
            layers = _reflectances(evi) | {"state_500m": state, "day_of_year": days_of_year[lag]}
            _write(folder / "modis" / f"MOD09A1.A{day:%Y%j}.h28v09.061.tif", layers)
        (folder / "water.toml").write_text(PROJECT, encoding="utf-8")
        return folder


def _reflectances(evi: Floats) -> dict[str, NDArray[np.int16]]:
    """Bands that have this EVI, and whose shortwave darkens as water replaces the crop."""
    blue, green, red = 0.04, 0.07, 0.06
    nir = (2.5 * red + evi * (6 * red - 7.5 * blue + 1)) / (2.5 - evi)
    swir1 = np.interp(evi, (0.05, 0.1, 0.16), (0.02, 0.049, 0.18))
    bands = {"b03": blue, "b04": green, "b01": red, "b02": nir, "b06": swir1, "b07": swir1 / 2}
    return {
        name: np.rint(np.broadcast_to(values, evi.shape) * 10_000).astype(np.int16) for name, values in bands.items()
    }


def _write(path: Path, layers: dict[str, NDArray[np.integer]]) -> None:
    stack = np.array(list(layers.values()), np.int16)
    count, height, width = stack.shape
    layout = {"nodata": -28672, "tiled": True, "interleave": "band", "compress": "zstd", "zstd_level": 1}
    with rasterio.open(path, "w", "GTiff", width, height, count, SINUSOIDAL, TRANSFORM, stack.dtype, **layout) as file:
        file.write(stack)
        file.descriptions = [f"sur_refl_{name}" for name in layers]
