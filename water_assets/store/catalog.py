"""A static STAC catalogue of the rasters: a collection for each source, with an item for each date.

Every link is relative, so the output folder can be moved or served as it is.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import rasterio
import shapely
from odc.geo.geobox import GeoBox

CATALOG_FILE = "catalog.json"
STAC_VERSION = "1.1.0"
_EXTENSIONS = [
    f"https://stac-extensions.github.io/{name}/schema.json"
    for name in ("projection/v2.0.0", "raster/v1.1.0", "classification/v2.0.0")
]
_COG = "image/tiff; application=geotiff; profile=cloud-optimized"
_JSON, _GEOJSON = "application/json", "application/geo+json"

Document = dict[str, Any]


@dataclass(frozen=True)
class Item:
    """The rasters of one date, or those that sum up the whole series."""

    name: str
    start: datetime
    end: datetime
    rasters: Mapping[str, str]  # asset key: path below the output folder


@dataclass(frozen=True)
class Collection:
    site: str
    source: str
    description: str
    items: Sequence[Item]

    @property
    def id(self) -> str:
        return f"{self.site}.{self.source}"

    def path(self, name: str = "collection") -> str:
        return f"{self.site}/{self.source}/stac/{name}.json"


def documents(output: Path, collections: Sequence[Collection]) -> Iterator[tuple[str, Document]]:
    """Each file of the catalogue, by its path below `output`. None comes before a file that it links to."""
    for collection in collections:
        items = list(_items(output, collection))
        yield from items
        yield collection.path(), _collection(collection, [item for _, item in items])
    links = [("root", CATALOG_FILE), *(("child", collection.path()) for collection in collections)]
    description = "Water and flood maps made by water-assets."
    yield CATALOG_FILE, _document("Catalog", "water-assets", CATALOG_FILE, links) | {"description": description}


def _document(kind: str, name: str, path: str, links: Sequence[tuple[str, str]]) -> Document:
    return {
        "type": kind,
        "stac_version": STAC_VERSION,
        "id": name,
        "links": [
            {"rel": rel, "href": _href(target, path), "type": _GEOJSON if rel == "item" else _JSON}
            for rel, target in links
        ],
    }


def _href(target: str, origin: str) -> str:
    relative = posixpath.relpath(f"/{target}", posixpath.dirname(f"/{origin}"))
    return relative if relative.startswith("../") else f"./{relative}"


def _collection(collection: Collection, items: Sequence[Document]) -> Document:
    links = [("root", CATALOG_FILE), ("parent", CATALOG_FILE)]
    links += [("item", collection.path(item.name)) for item in collection.items]
    interval = [_time(min(item.start for item in collection.items)), _time(max(item.end for item in collection.items))]
    return _document("Collection", collection.id, collection.path(), links) | {
        "description": collection.description,
        "license": "other",
        "extent": {"spatial": {"bbox": [items[0]["bbox"]]}, "temporal": {"interval": [interval]}},
    }


def _items(output: Path, collection: Collection) -> Iterator[tuple[str, Document]]:
    # A source has one grid and a layer one format, so one file speaks for all its dates.
    examples = {key: output / name for item in collection.items for key, name in item.rasters.items()}
    layers = {key: _layer(path) for key, path in examples.items()}
    footprint = cache(_footprint)
    links = [("root", CATALOG_FILE), ("parent", collection.path()), ("collection", collection.path())]
    for item in collection.items:
        path, grid = collection.path(item.name), layers[next(iter(item.rasters))][0]
        properties = {"datetime": _time(item.start), "description": collection.description} | _projection(grid)
        if item.end != item.start:
            properties |= {"start_datetime": _time(item.start), "end_datetime": _time(item.end)}
        body = {
            "stac_extensions": _EXTENSIONS,
            "collection": collection.id,
            "properties": properties,
            "assets": {key: {"href": _href(name, path)} | layers[key][1] for key, name in item.rasters.items()},
        }
        yield path, _document("Feature", f"{collection.id}.{item.name}", path, links) | footprint(grid) | body


def _layer(path: Path) -> tuple[GeoBox, Document]:
    with rasterio.open(path, driver="GTiff") as raster:
        band = {"data_type": raster.dtypes[0], "nodata": _nodata(raster.nodata, raster.dtypes[0])}
        if raster.scales[0] != 1:
            band |= {"scale": raster.scales[0], "offset": 0}
        if raster.units[0]:
            band["unit"] = raster.units[0]
        if classes := _classes(raster):
            band["classification:classes"] = classes
        asset = {"type": _COG, "title": raster.descriptions[0] or path.stem, "roles": ["data"], "raster:bands": [band]}
        return GeoBox(raster.shape, raster.transform, raster.crs), asset


def _nodata(value: float, dtype: str) -> float | str:
    if value != value:
        return "nan"
    return value if dtype.startswith("float") else int(value)


def _classes(raster: Any) -> list[Document]:
    labels = {int(tag[6:]): label for tag, label in raster.tags(1).items() if tag.startswith("CLASS_")}
    return [
        {
            "value": code,
            "name": re.sub(r"\W+", "_", label, flags=re.ASCII),
            "title": label,
            "color_hint": "{:02X}{:02X}{:02X}".format(*raster.colormap(1)[code]),
            "nodata": code == raster.nodata,
        }
        for code, label in sorted(labels.items())
    ]


def _projection(grid: GeoBox) -> Document:
    assert grid.crs is not None
    epsg = grid.crs.proj.to_epsg(min_confidence=100) if grid.crs.epsg is None else grid.crs.epsg
    crs = {"proj:code": f"EPSG:{epsg}"} if epsg else {"proj:code": None, "proj:wkt2": grid.crs.wkt}
    return crs | {"proj:shape": list(grid.shape.yx), "proj:transform": list(grid.affine[:6])}


def _footprint(grid: GeoBox) -> Document:
    """Across the antimeridian the outline is cut in two, and the box's west is greater than its east."""
    outline = grid.extent.to_crs("EPSG:4326", resolution=grid.extent.boundary.length / 16, wrapdateline=True).geom
    west, south, east, north = outline.bounds
    if east > 180:  # a grid in degrees can run on past the antimeridian
        beyond = shapely.transform(shapely.clip_by_rect(outline, 180, -90, 540, 90), lambda xy: xy - (360, 0))
        outline = shapely.union(shapely.clip_by_rect(outline, -180, -90, 180, 90), beyond)
    bounds = shapely.bounds(shapely.get_parts(outline))
    west, east = bounds[:, 0].max(), bounds[:, 2].min()
    outline = shapely.orient_polygons(shapely.transform(outline, lambda xy: xy.round(7)))
    return {"geometry": outline.__geo_interface__, "bbox": [round(float(x), 7) for x in (west, south, east, north)]}


def _time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"
