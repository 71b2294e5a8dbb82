"""The time and memory that geocoding takes, on a real annotation with simulated speckle and simulated hills.

python -m benchmarks.grd [--data ../shared/data] [--km 10 20 40]
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from affine import Affine

from tests.support.grd import Simulated, geocode, tie_point, write_project
from tests.support.projects import write_scene


def write_case(folder: Path, data: Path, side_km: int) -> None:
    point, half_px = tie_point(data, 4, 10), 85 * side_km
    lon, lat = point["longitude"], point["latitude"]
    power = np.random.default_rng(0).standard_gamma(4.4, (2 * half_px, 2 * half_px), np.float32)
    corner = int(point["line"]) - half_px, int(point["pixel"]) - half_px
    Simulated(data, (100 * np.sqrt(power)).astype(np.uint16), corner, ("vv", "vh")).write(folder / "s1")
    waves = np.sin(np.arange(3600, dtype=np.float32) / 30)
    hills_m = 500 + 200 * waves * waves[:, None]
    write_scene(
        folder / "dem.tif", hills_m, "EPSG:4326", Affine(1 / 3600, 0, lon - 0.5, 0, -1 / 3600, lat + 0.5), tiled=True
    )
    write_project(folder, lon, lat, half_deg=side_km / 2 / 111)


def measure(folder: Path) -> tuple[int, float, float]:
    """Pixels, CPU seconds and peak megabytes, in a process of its own."""
    start_s = time.process_time()
    grid = geocode(folder)[1]
    return (
        grid.width * grid.height,
        time.process_time() - start_s,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--km", type=int, nargs="+", default=[10, 20, 40], help="north to south, at most 60")
    options = parser.parse_args()
    print("million pixels   CPU s   peak MB")
    # A fresh process for each job, started by a small parent: a child's peak starts at its parent's size.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for side_km in options.km:
            with TemporaryDirectory() as scratch:
                pool.submit(write_case, Path(scratch), options.data, side_km).result()
                pixels, cpu_s, peak_mb = pool.submit(measure, Path(scratch)).result()
            print(f"{pixels / 1e6:14.1f} {cpu_s:7.1f} {peak_mb:9.0f}")


if __name__ == "__main__":
    main()
