"""Scenes on disk: folders of rasters, products as downloaded, archives and cubes."""

from water_assets.sources.local.finder import find_scenes

__all__ = ["find_scenes"]
