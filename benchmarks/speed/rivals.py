"""One date by a peer, files in and a file out. It runs in the peers' own environment, and prints its seconds."""

import sys
import time

import numpy as np
import rasterio

from benchmarks.peers import PEERS


def asf_tools(output: str, vh: str, vv: str, hand: str) -> None:
    from asf_tools.hydrosar.water_map import make_water_map

    make_water_map(output, vv, vh, hand_raster=hand)


def optical_peer(peer: str, output: str, *bands: str) -> None:
    _write(output, bands[0], PEERS[peer](np.stack([_read(band) / np.float32(1e4) for band in bands])))


def _read(path: str) -> np.ndarray:
    with rasterio.open(path) as file:
        return file.read(1)


def _write(output: str, like: str, water: np.ndarray) -> None:
    with rasterio.open(like) as scene, rasterio.open(output, "w", **scene.profile | {"dtype": "uint8"}) as file:
        file.write(water.astype(np.uint8), 1)


if __name__ == "__main__":
    started = time.perf_counter()
    if sys.argv[1] == "asf-tools":
        asf_tools(*sys.argv[2:])
    else:
        optical_peer(*sys.argv[1:])
    print(time.perf_counter() - started)
