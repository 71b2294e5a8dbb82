"""Draws the simulated radar scenes of docs/auto.md: python -m benchmarks.simulated_cases docs/images/auto-cases.png"""

from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from water_assets import map_water
from water_assets.science.classes import WATER_LEGEND

LOOKS = 4.4  # of Sentinel-1's IW products
SIDE_PX = 128


class Surface(NamedTuple):
    vv_db: float
    vh_db: float
    is_water: bool


CROPS = Surface(-9, -15.5, False)
BARE_PLAIN = Surface(-14.5, -24, False)
SAND = Surface(-21, -27, False)
CALM_WATER = Surface(-22, -27.5, True)
WINDY_WATER = Surface(-13, -27, True)
# Each case is a background, and the surface of a winding band across it.
CASES = {
    "river": (CROPS, CALM_WATER),
    "dry land": (CROPS, CROPS),
    "all water": (CALM_WATER, CALM_WATER),
    "windy lake": (CROPS, WINDY_WATER),
    "river in a bare plain": (BARE_PLAIN, CALM_WATER),
    "sand": (CROPS, SAND),
}


def winding_band(side_px: int = SIDE_PX) -> np.ndarray:
    rows, cols = np.indices((side_px, side_px)) / side_px
    return abs(rows - 0.5 - 0.2 * np.sin(7 * cols)) < 0.13


def simulate(background: Surface, band: Surface, seed: int = 0, side_px: int = SIDE_PX) -> xr.Dataset:
    """Speckled `vv` and `vh` power, and `truth`."""
    random, inside = np.random.default_rng(seed), winding_band(side_px)
    vv_db, vh_db, truth = (np.where(inside, *pair) for pair in zip(band, background, strict=True))
    vv, vh = (10 ** (db / 10) * random.gamma(LOOKS, 1 / LOOKS, db.shape) for db in (vv_db, vh_db))
    return xr.Dataset({name: (("y", "x"), values) for name, values in {"vv": vv, "vh": vh, "truth": truth}.items()})


@click.command(help=__doc__)
@click.argument("picture", type=click.Path(dir_okay=False, path_type=Path))
def main(picture: Path) -> None:
    methods = ("otsu:vh", "fixed:vh", "fixed:vv", "auto")
    colours = np.array([WATER_LEGEND[code].rgba for code in (0, 1)], np.uint8)
    figure = Figure((9, 9.3), layout="constrained")
    figure.suptitle("Simulated radar scenes. Blue is water.")
    grid = figure.subplots(2 + len(methods), len(CASES), subplot_kw={"xticks": [], "yticks": []})
    for column, (name, surfaces) in zip(grid.T, CASES.items(), strict=True):
        scene = simulate(*surfaces)
        column[0].set_title(name, fontsize=10)
        column[0].imshow(10 * np.log10(scene.vh), cmap="gray", vmin=-32, vmax=-10)
        maps = [scene.truth, *(map_water(scene[["vv", "vh"]], method, units="power").water for method in methods)]
        for axes, codes in zip(column[1:], maps, strict=True):
            axes.imshow(colours[codes.to_numpy().astype(int)], interpolation="nearest")
    for axes, label in zip(grid[:, 0], ("VH", "truth", *methods), strict=True):
        axes.set_ylabel(label)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main()
