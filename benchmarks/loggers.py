"""From logger files to the smoothed table, on simulated loggers: 100 of them for four months, then ten times that.

python -m benchmarks.loggers [--loggers 100] [--times 10]
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tests.support.projects import run_project, sql

READINGS = 12_000  # 125 days, one every 15 minutes
# header, the spelling of a time, a row, and centimetres to the row's unit
LAYOUTS = (
    ("time,level_cm\n", "%Y-%m-%d %H:%M:%S", "{1},{2:.1f}\n", 1),
    (
        '"Plot Title: paddy"\n"#","Date Time, GMT+08:00","Temp, °C","Water Level, meters"\n',
        "%m/%d/%y %I:%M:%S %p",
        "{0},{1},27.512,{2:.4f}\n",
        100,
    ),
    (
        '"TOA5","","CR300"\n"TIMESTAMP","RECORD","Lvl_Avg"\n"TS","RN","mm"\n"","","Avg"\n',
        "%F %T",
        '"{1}",{0},{2:.0f}\n',
        0.1,
    ),
    ("Datum;Uhrzeit;Wasserstand [cm]\n", "%d.%m.%Y;%H:%M", "{1};{2:.2f}\n", 1),
)


def write_project(folder: Path, loggers: int) -> None:
    times = pd.date_range("2024-01-01", periods=READINGS, freq="15min")
    spelt = [times.strftime(spelling).tolist() for _, spelling, _, _ in LAYOUTS]
    random = np.random.default_rng(0)
    (folder / "loggers").mkdir()
    for number in range(loggers):
        header, _, row, unit_cm = LAYOUTS[number % len(LAYOUTS)]
        level_cm = 15 * np.sin(np.arange(READINGS) / 200 + number) - 5 + random.standard_t(3, READINGS) / 3
        body = "".join(map(row.format, range(READINGS), spelt[number % len(LAYOUTS)], (level_cm / unit_cm).tolist()))
        (folder / f"loggers/P{number}.csv").write_text(header + body, encoding="utf-8")
    (folder / "sensors.csv").write_text("sensor_id,lon,lat\n" + "".join(f"P{n},121,15\n" for n in range(loggers)))
    keys = 'path = "loggers"\npositions = "sensors.csv"\n'
    (folder / "water.toml").write_text(f'[sites.paddy]\ntimezone = "Asia/Manila"\n[sites.paddy.loggers]\n{keys}')


def measure(folder: Path) -> tuple[float, float, float, int]:
    """Wall seconds, CPU seconds, peak megabytes and readings of a whole run, without Dagster."""
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    run_project(folder)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return wall_s, cpu_s, peak_mb, sql(folder, "SELECT count(*) AS n FROM logger_readings")[0]["n"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loggers", type=int, default=100)
    parser.add_argument("--times", type=int, default=10)
    options = parser.parse_args()
    print("loggers    readings  wall s   CPU s  peak MB")
    cpu = []
    for loggers in dict.fromkeys((options.loggers, options.loggers * options.times)):
        with TemporaryDirectory() as scratch, ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            write_project(Path(scratch), loggers)
            wall_s, cpu_s, peak_mb, readings = fresh_process.submit(measure, Path(scratch)).result()
        if readings != loggers * READINGS:
            raise SystemExit(f"{readings:,} readings arrived, of {loggers * READINGS:,}")
        print(f"{loggers:7,} {readings:11,} {wall_s:7.1f} {cpu_s:7.1f} {peak_mb:8,.0f}")
        cpu.append(cpu_s)
    print(f"{options.times} times the readings took {cpu[-1] / cpu[0]:.1f} times the CPU time")


if __name__ == "__main__":
    main()
