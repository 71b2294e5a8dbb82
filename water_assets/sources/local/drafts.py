"""Pieces gathered into scenes, before anything is known of their values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from functools import cached_property

from odc.geo.geobox import GeoBox

from water_assets.files import fingerprint
from water_assets.project.scenes import DAY_OF_YEAR, QUALITY_BANDS, SceneKeys
from water_assets.science.indices import OPTICAL_BANDS, RADAR_BANDS
from water_assets.sources.grids import GriddedScene, footprint
from water_assets.sources.local import dates, labels, names
from water_assets.sources.local.inventory import Item
from water_assets.sources.local.pieces import UNKNOWN, Identifier, Piece, band_ref
from water_assets.sources.products import HLS, LANDSAT, MODIS, PRODUCTS, RTC, S2_OFFSET, S2_OFFSET_BASELINE, SENTINEL2
from water_assets.sources.quality import custom_kind
from water_assets.sources.radiometry import Claims

_RADAR_QUALITY = ("cloud", "opera_mask", "hyp3_ls_map")
_PLATFORM_TAGS = ("spacecraft_id", "spacecraft_name", "platform", "mission", "sensor")
_LANDSAT_SOLAR_HOUR = 10.25


@dataclass
class Draft:
    """`product` is what it is read as, and is empty where that is not known."""

    pieces: list[Piece]
    keys: SceneKeys
    product: str
    left_out: str | None = field(default=None)

    @property
    def named(self) -> names.Named:
        return self.pieces[0].named

    @property
    def when(self) -> dates.When | None:
        return self.pieces[0].when

    @cached_property
    def tags(self) -> dict[str, str]:
        return self.pieces[0].tags

    @cached_property
    def labels(self) -> set[str]:
        return {piece.label for piece in self.pieces}

    @cached_property
    def _hint(self) -> tuple[str, str]:
        """The product and instrument that its name or tags point to."""
        tagged = names.hinted_product(" ".join(self.tags.get(key, "") for key in _PLATFORM_TAGS))
        if tagged and (not self.named.product or (tagged[0] == self.named.product and not self.named.instrument)):
            return tagged
        return self.named.product, self.named.instrument

    @cached_property
    def likely_product(self) -> str:
        """A maker's name is surest, then bands that only one product has, then a hint such as `S2` in the name."""
        by_bands, hinted = labels.product_of(self.labels), self._hint[0]
        if self.named.scene_id or (hinted == HLS and by_bands != RTC):
            return hinted
        if by_bands or (hinted and (hinted != RTC or UNKNOWN in self.labels)):
            return by_bands or hinted
        if any("sur_refl" in f"{piece.item.name} {piece.layer.label}" for piece in self.pieces):
            return MODIS
        return LANDSAT if {"b5", "b7"} <= self.labels else ""

    def of_own_product(
        self, scale: float | None = None, offset: float | None = None, units: str | None = None
    ) -> "Draft":
        """Read as the product that it looks like, where no source says which it is."""
        is_radar = bool(self.labels & set(RADAR_BANDS))
        product = RTC if is_radar else self.likely_product.replace(RTC, "")
        given = {"product": product or "custom", "scale": scale, "offset": offset, "units": units}
        return Draft(self.pieces, SceneKeys.given(**given), product)

    @property
    def listing(self) -> str:
        """Each band in use, with the maker's name for it where that differs."""
        return ", ".join(
            band if one.label == band else f"{band} ({one.label.upper()})" for band, one in self.used.items()
        )

    @cached_property
    def instrument(self) -> str:
        product = self.product or "custom"
        if self._hint[1] in PRODUCTS[product].bands:
            return "sar" if self.keys.is_radar else self._hint[1]
        return "sar" if self.keys.is_radar else labels.instrument_of(product, self.labels)

    @cached_property
    def chosen(self) -> dict[str, Piece]:
        """The best piece for each band and quality layer: the user's choice, the maker's first, the finest."""
        meanings = labels.meanings(self.product or "custom", self.instrument)
        optical = (*OPTICAL_BANDS, DAY_OF_YEAR, *(kind for kind in QUALITY_BANDS if kind not in _RADAR_QUALITY[1:]))
        wanted = (*RADAR_BANDS, *_RADAR_QUALITY) if self.keys.is_radar else optical
        listed = self.keys.bands if isinstance(self.keys.bands, tuple) else wanted
        candidates = defaultdict(list)
        for piece in self.pieces:
            band, rank = meanings.get(piece.label, ("", 0))
            if band in listed or band in QUALITY_BANDS:
                candidates[band].append((not piece.is_set, rank, _pixel_area(piece), _is_raw(piece), piece))
        return {band: min(candidates[band], key=lambda one: one[:4])[4] for band in wanted if band in candidates}

    @cached_property
    def measured(self) -> dict[str, Piece]:
        return {band: piece for band, piece in self.chosen.items() if band in OPTICAL_BANDS + RADAR_BANDS}

    @cached_property
    def quality_band(self) -> str | None:
        return next((band for band in QUALITY_BANDS if band in self.chosen), None)

    @cached_property
    def used(self) -> dict[str, Piece]:
        return {
            band: one for band, one in self.chosen.items() if band not in QUALITY_BANDS or band == self.quality_band
        }

    @cached_property
    def grid(self) -> GeoBox | None:
        readable = [piece for piece in self.measured.values() if piece.header]
        finest = min(readable, key=_pixel_area).header if readable else None
        return finest.grid if finest else None

    @cached_property
    def fault(self) -> str | None:
        pieces = [*self.used.values(), *(piece for piece in self.pieces if piece.label == UNKNOWN)]
        return " ".join(dict.fromkeys(piece.item.fault for piece in pieces if piece.item.fault)) or None

    @property
    def scene_id(self) -> str:
        return self.named.scene_id or self.family

    @property
    def family(self) -> str:
        """Without the source's own folder, which may be renamed."""
        return self.pieces[0].family.partition("/")[2] or self.pieces[0].family

    def time_utc(self, timezone: str) -> datetime:
        when = self.when
        if when is None:
            return datetime.fromtimestamp(0, UTC)  # only a scene that is mapped alone may have no date
        if isinstance(when, datetime):
            return when
        if self.named.scene_id and self.product == LANDSAT and self.grid and self.grid.crs:
            # The name's date is in UTC, and the satellites keep to one local solar time.
            hours = (_LANDSAT_SOLAR_HOUR - footprint(self.grid).centroid.x / 15) % 24
            return datetime.combine(when, time(), UTC) + timedelta(minutes=int(hours * 60))
        return dates.nominal_time(when, timezone, self._direction or self.named.platform)

    @property
    def _direction(self) -> str:
        tagged = " ".join(value for key, value in self.tags.items() if "orbit" in key or "pass" in key)
        return (self.named.orbit or names.direction_in(tagged) or "") if self.keys.is_radar else ""

    def _orbit(self) -> str:
        if self.keys.is_radar and isinstance(self.when, datetime) and not self.named.orbit.startswith("track"):
            return dates.orbit_of(self.when)
        return self._direction if self.keys.is_radar else self.named.orbit if self.named.scene_id else ""

    def claims(self, time_utc: datetime | None) -> Claims:
        piece = next(iter(self.measured.values()))
        ref, dtype = band_ref(piece), piece.header.dtype if piece.header else ""
        tagged_units = names.units_in(
            " ".join(
                [piece.layer.label, *(self.tags[k] for k in self.tags if "conv" in k or "unit" in k), piece.layer.units]
            )
        )
        offset, origin = ref.offset, "from its tags"
        if self.keys.is_radar and not tagged_units:
            origin = "from its name"
        elif not self.keys.is_radar and offset is None and self.product == SENTINEL2:
            offset, origin = self._sentinel2_offset()
        return Claims(self.product, time_utc, ref.scale, offset, tagged_units or self.named.units, origin, dtype)

    def _sentinel2_offset(self) -> tuple[float | None, str]:
        if "harmoni" in self.pieces[0].family.lower():
            return 0.0, "as it is harmonised"
        stated = {key: re.search(r"-?\d+\.?\d*", value) for key, value in self.tags.items()}
        numbers = {key: float(found[0]) for key, found in stated.items() if found}
        for key, number in numbers.items():
            if "boa_add_offset" in key:
                return number / 10_000, "from its metadata"
        baseline = next((number for key, number in numbers.items() if "baseline" in key), self.named.baseline)
        if baseline is None:
            return None, ""
        return S2_OFFSET if baseline >= S2_OFFSET_BASELINE else 0.0, f"from processing baseline {baseline:05.2f}"

    def scene(self, scene_id: str, time_utc: datetime) -> GriddedScene:
        """With scale and offset as tagged, and a stamp of the pixels alone."""
        kind, grid = self.quality_band, self.grid if self.grid and self.grid.crs else None
        notes = [piece.note for piece in self.used.values()]
        if not kind and not self.keys.is_radar:
            notes.append("no quality layer, so clouds are not masked")
        return GriddedScene(
            scene_id,
            time_utc,
            "" if self.left_out else fingerprint([[band, *_content(piece)] for band, piece in self.used.items()]),
            {band: band_ref(piece) for band, piece in self.used.items() if band != kind},
            band_ref(self.used[kind]) if kind else None,
            custom_kind(self.keys.cloud_values, self.keys.cloud_bits) if kind == "cloud" else kind,
            self.named.platform,
            self.instrument,
            self._orbit(),
            footprint(grid) if grid else None,
            self.left_out,
            None if self.left_out else self.fault,
            "; ".join(dict.fromkeys(filter(None, notes))),
            grid=grid,
        )


def _pixel_area(piece: Piece) -> float:
    a, b, _, d, e, _ = piece.header.transform if piece.header else (0,) * 6
    return abs(a * e - b * d)


def _is_raw(piece: Piece) -> bool:
    """SNAP can keep a band from before calibration beside the calibrated one."""
    return piece.layer.label.lower().startswith(("amplitude", "intensity", "beta", "i_", "q_"))


def _content(piece: Piece) -> list[object]:
    header = piece.header
    pixels = [piece.layer.digest] if piece.layer.digest else [piece.item.digest(), piece.index]
    fills = [header.tags.get(key) for key in ("nodata", "_fillvalue", "missing_value")] if header else []
    return [*pixels, *fills, header and (header.crs, header.transform, header.shape)]


def gather(items: Sequence[Item], keys: SceneKeys, product: str) -> list[Draft]:
    """Files that differ only in a band's name are one scene. So are those of one time and place with other bands."""
    identifier = Identifier(keys, product, items)
    families: dict[str, list[Piece]] = defaultdict(list)
    for item in items:
        for piece in identifier.pieces(item):
            families[piece.family.lower()].append(piece)
    by_time: dict[object, list[list[Piece]]] = defaultdict(list)
    for pieces in families.values():
        when = pieces[0].when
        if known := next((other for other in by_time[when] if _completes(other, pieces)), None):
            known += pieces
        else:
            by_time[when].append(pieces)
    return [Draft(pieces, keys, product) for groups in by_time.values() for pieces in groups]


def _completes(known: Iterable[Piece], pieces: list[Piece]) -> bool:
    known = list(known)
    one, other = known[0], pieces[0]
    if {piece.label for piece in known} & {piece.label for piece in pieces} or not (one.header and other.header):
        return False
    is_alike = all(getattr(one.named, key) == getattr(other.named, key) for key in ("scene_id", "orbit"))
    is_radar = [piece.label in RADAR_BANDS for piece in (one, other) if piece.label not in QUALITY_BANDS]
    if not is_alike or len(set(is_radar)) > 1 or UNKNOWN in (one.label, other.label):
        return False
    if one.header.crs is None or other.header.crs is None:
        return one.header.shape == other.header.shape
    outline, other_outline = footprint(one.header.grid), footprint(other.header.grid)
    return (outline & other_outline).area > 0.8 * max(outline.area, other_outline.area)
