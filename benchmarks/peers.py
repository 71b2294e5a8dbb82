"""Runs WOfS and WaterDetect in an environment of their own. There this file is run as a script, so it imports nothing
of the project.
"""

import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np


def run_peer(python: Path, peer: str, scenes: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Which pixels a peer calls water. A scene is reflectance, blue to swir2 along its first axis, NaN where masked."""
    with TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.npy") for number in range(len(scenes))]
        for path, scene in zip(paths, scenes, strict=True):
            np.save(path, scene)
        subprocess.run([python, "-I", "-W", "ignore", __file__, peer, *paths], check=True, stdout=subprocess.DEVNULL)
        return [np.load(path) for path in paths]


def wofs(reflectance: np.ndarray) -> np.ndarray:
    from wofs.classifier import _classify

    return _classify(reflectance * 10_000) == 128


def waterdetect(reflectance: np.ndarray) -> np.ndarray:
    """With its shipped settings, and one seed."""
    import waterdetect

    np.random.seed(0)
    settings = waterdetect.DWConfig(config_file=str(Path(sysconfig.get_path("purelib"), "WaterDetect.ini")))
    bands = dict(zip(("Green", "Red", "Nir", "Mir", "Mir2"), np.nan_to_num(reflectance[1:]), strict=True))
    job = waterdetect.DWImageClustering(bands, ["mndwi", "ndwi", "Mir2"], np.isnan(reflectance).any(0), settings)
    return job.run_detect_water() == 1


PEERS = {"WOfS": wofs, "WaterDetect": waterdetect}


def _replace_with_water(peer: str, path: str) -> None:
    scene = np.load(path)
    water = np.zeros(scene.shape[1:], bool)
    try:
        water = water if np.isnan(scene).all() else PEERS[peer](scene)
    except Exception as error:  # a peer may fail in any way, and the other scenes must still be scored
        print(f"{peer} failed on a scene, which counts as dry: {error}", file=sys.stderr)
    np.save(path, water)


if __name__ == "__main__":
    for argument in sys.argv[2:]:
        _replace_with_water(sys.argv[1], argument)
