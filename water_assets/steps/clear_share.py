"""How much of a site a date saw, for the steps that compare only clear dates."""

import pyarrow.parquet as pq

from water_assets.steps.context import DateContext
from water_assets.steps.water import WATER_AREAS
from water_assets.steps.work import TABLES_FOLDER


def clear_share(day: DateContext) -> float:
    """Of the ground that is not excluded, since hillsides left out of every map are no cloud. 0 with no water map."""
    water = day.record("water")
    if water is None:
        return 0.0
    (name,) = (name for name in water.files if name.startswith(f"{TABLES_FOLDER}/{WATER_AREAS.name}/"))
    site = pq.ParquetFile(day.run.project.output / name).read(use_threads=False).to_pylist()[-1]
    return site["observed_km2"] and site["observed_km2"] / (site["total_km2"] - site["excluded_km2"])
