"""What a field team would bring back from the simulated delta: logger files, labelled points and zones."""

import json
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from scipy.ndimage import minimum_filter

from water_assets.demo.delta import RICE, SEED, SHAPE, WATER, Delta, lon_lat, river_row, time_of

TIMEZONE = ZoneInfo("Asia/Ho_Chi_Minh")
LOGGER_COUNT = 16
LOGGER_DAYS = (24, 144)
READINGS_PER_DAY = 24
LABEL_DAYS = (0, 204, 228)  # both satellites pass on these
LABELS_PER_DAY = 80


def logger_files(delta: Delta) -> Iterator[tuple[str, str]]:
    """The name and text of each logger's file, in local time, and then of the positions file."""
    rng = np.random.default_rng([SEED, 3])
    sites = np.argwhere(delta.mid_field & minimum_filter(delta.cover == RICE, 7, mode="constant"))
    sites = sites[np.sort(rng.choice(len(sites), LOGGER_COUNT, replace=False))]
    days = np.arange(LOGGER_DAYS[0] * READINGS_PER_DAY, LOGGER_DAYS[1] * READINGS_PER_DAY) / READINGS_PER_DAY
    times = [time_of(day).astimezone(TIMEZONE).isoformat(" ", "minutes") for day in days]
    positions = ["sensor_id,longitude,latitude"]
    for number, (row, col) in enumerate(sites, 1):
        sensor = f"paddy_{number:02}"
        levels_cm = delta.field_level_cm(delta.field[row, col], days) + rng.uniform(-0.2, 0.2, days.size)
        levels_cm[rng.choice(days.size, 10, replace=False)] += rng.uniform(6, 18, 10)  # echoes off leaves
        lines = [f"{sensor},{time},{level:.1f}" for time, level in zip(times, levels_cm, strict=True)]
        yield f"loggers/{sensor}.csv", "\n".join(["sensor_id,time,water_level_cm", *lines, ""])
        positions.append("{},{},{}".format(sensor, *lon_lat(row + 0.5, col + 0.5)))
    yield "sensors.csv", "\n".join([*positions, ""])


def labels(delta: Delta) -> str:
    """Dated points. A quarter lie in the river, so that the dry season has water too."""
    rng = np.random.default_rng([SEED, 4])
    river, land = np.argwhere(delta.cover == WATER), np.argwhere(delta.cover != WATER)
    features = []
    for day in LABEL_DAYS:
        wet = delta.level_cm(day + 0.3) > 0
        points = [*rng.choice(river, LABELS_PER_DAY // 4, False), *rng.choice(land, LABELS_PER_DAY * 3 // 4, False)]
        for row, col in points:
            properties = {"water": int(wet[row, col]), "date": f"{time_of(day):%Y-%m-%d}", "region": _region(row, col)}
            features.append(_feature("Point", [float(value) for value in lon_lat(row + 0.5, col + 0.5)], properties))
    return _collection(features)


def _region(row: int, col: int) -> str:
    return f"{'north' if row < river_row(col) else 'south'}-{'west' if col < SHAPE[1] / 2 else 'east'}"


def zones() -> str:
    """The river, and two districts on each of its banks."""
    height, width = SHAPE
    along = np.arange(0.0, width + 1, 4)
    features = [_strip("River", along, river_row(along) - 7, river_row(along) + 7)]
    for side, cols in (("west", along[along <= width / 2]), ("east", along[along >= width / 2])):
        features.append(_strip(f"North-{side} district", cols, np.zeros_like(cols), river_row(cols) - 12))
        features.append(_strip(f"South-{side} district", cols, river_row(cols) + 12, np.full_like(cols, height)))
    return _collection(features)


def _strip(name: str, cols: Any, top_rows: Any, bottom_rows: Any) -> dict[str, Any]:
    ring = np.column_stack(lon_lat(np.r_[bottom_rows, top_rows[::-1]], np.r_[cols, cols[::-1]])).tolist()
    return _feature("Polygon", [[*ring, ring[0]]], {"name": name})


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def _collection(features: list[dict[str, Any]]) -> str:
    rows = ",\n".join(json.dumps(feature) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'
