"""A source's scenes through time, wherever they lie: finding them, and grouping them into dates and passes."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from odc.geo.geobox import GeoBox
from shapely.geometry.base import BaseGeometry

from water_assets.project import Site, Source
from water_assets.sources import local
from water_assets.sources.grids import source_grid
from water_assets.sources.products import GRD
from water_assets.sources.radiometry import settle
from water_assets.sources.scene import Cache, Pass, Scene

__all__ = ["acquire", "find_scenes", "group_passes", "scenes_by_date", "source_grid"]

# Slices and tiles of one pass are seconds apart. The same satellite is back after 100 minutes.
LONGEST_GAP_IN_PASS = timedelta(minutes=20)


def find_scenes(source: Source, site: Site, area: BaseGeometry | None, cache: Cache) -> list[Scene]:
    """Every acquisition, those left out too, in order of time."""
    if source.stac is not None:
        from water_assets.sources import stac

        scenes = stac.find_scenes(source, site, area, cache)
    elif source.product == GRD:
        from water_assets.sources import grd

        scenes = grd.find_scenes(source, site, area, cache)
    else:
        scenes = local.find_scenes(source, site, area, cache)
    return _in_order(scenes)


def acquire(scenes: list[Scene], source: Source, site: Site, grid: GeoBox, cache: Cache) -> list[Scene]:
    """One date's scenes, on this machine and with their radiometry known. Raises SceneError."""
    if source.stac is not None:
        from water_assets.sources import stac

        fetched = stac.fetch(scenes, source, site, grid, cache)
        return [scene if scene.left_out else settle(scene, source) for scene in fetched]
    if source.product == GRD:
        from water_assets.sources import grd

        return grd.geocode(scenes, source, grid, cache)
    return scenes


def scenes_by_date(scenes: Iterable[Scene], timezone: str) -> dict[date, list[Scene]]:
    """The scenes that are not left out, by their date in a time zone, in order."""
    zone, dates = ZoneInfo(timezone), defaultdict(list)
    for scene in _in_order(scenes):
        if not scene.left_out:
            dates[scene.time_utc.astimezone(zone).date()].append(scene)
    return dict(dates)


def group_passes(scenes: Iterable[Scene]) -> tuple[Pass, ...]:
    """Scenes that one satellite took minutes apart are one pass."""
    passes: list[list[Scene]] = []
    for scene in _in_order(scenes):
        if (known := next((one for one in passes if _continues(one, scene)), None)) is None:
            passes.append(known := [])
        known.append(scene)
    return tuple(Pass(tuple(one)) for one in passes)


def _continues(overpass: list[Scene], scene: Scene) -> bool:
    first = overpass[0]
    if scene.time_utc.replace(microsecond=0) == first.time_utc.replace(microsecond=0):
        return True  # a pass is named by its second
    same_satellite = scene.platform == first.platform or not (scene.platform and first.platform)
    soon = scene.time_utc - overpass[-1].time_utc <= LONGEST_GAP_IN_PASS
    return same_satellite and scene.instrument == first.instrument and soon


def _in_order(scenes: Iterable[Scene]) -> list[Scene]:
    return sorted(scenes, key=lambda scene: (scene.time_utc, scene.scene_id))
