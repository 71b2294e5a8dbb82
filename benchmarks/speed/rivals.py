"""One date by a peer, files in and a file out. It runs in the peers' own environment, and prints its seconds."""

import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import rasterio


def asf_tools(output: str, vh: str, vv: str, hand: str) -> None:
    from asf_tools.hydrosar.water_map import make_water_map

    make_water_map(output, vv, vh, hand_raster=hand)


def wofs(output: str, *bands: str) -> None:
    from wofs.classifier import _classify

    _write(output, bands[0], _classify(np.stack([_read(band) for band in bands])) == 128)


def waterdetect(output: str, *bands: str) -> None:
    import waterdetect

    np.random.seed(0)
    names = ("Green", "Red", "Nir", "Mir", "Mir2")
    arrays = {name: _read(band) / np.float32(1e4) for name, band in zip(names, bands[1:], strict=True)}
    settings = waterdetect.DWConfig(config_file=str(Path(sysconfig.get_path("purelib"), "WaterDetect.ini")))
    job = waterdetect.DWImageClustering(arrays, ["mndwi", "ndwi", "Mir2"], arrays["Green"] <= 0, settings)
    _write(output, bands[0], job.run_detect_water() == 1)


def _read(path: str) -> np.ndarray:
    with rasterio.open(path) as file:
        return file.read(1)


def _write(output: str, like: str, water: np.ndarray) -> None:
    with rasterio.open(like) as scene, rasterio.open(output, "w", **scene.profile | {"dtype": "uint8"}) as file:
        file.write(water.astype(np.uint8), 1)


if __name__ == "__main__":
    started = time.perf_counter()
    {"asf-tools": asf_tools, "wofs": wofs, "waterdetect": waterdetect}[sys.argv[1]](*sys.argv[2:])
    print(time.perf_counter() - started)
