"""The water indices, and the plain bands that methods read beside them. A new index is one entry of `INDICES`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel

OPTICAL_BANDS = ("blue", "green", "red", "nir", "swir1", "swir2")
RADAR_BANDS = ("vv", "vh", "hh", "hv")
EPSILON = 1e-6
# Level-2 reflectance over dark water is often slightly negative. In a ratio that would flip the sign or leave a
# hole, so ratios read it as the smallest step that the products store.
DARKEST_REFLECTANCE = 1e-4
STORED_NODATA = -32768


@dataclass(frozen=True)
class Index:
    """A layer computed from reflectance (0..1) or radar power. `step` is the precision at which it is stored."""

    bands: tuple[str, ...]
    formula: Callable[..., Floats]
    water_is_high: bool = True
    step: float = 1e-4
    units: str = "1"

    def encode(self, values: Floats) -> NDArray[np.int16]:
        """Whole steps; what is not finite is nodata."""
        return _encode(np.ascontiguousarray(values, np.float32).ravel(), 1 / self.step).reshape(values.shape)

    def decode(self, stored: NDArray[np.int16]) -> Floats:
        return _decode(np.ascontiguousarray(stored).ravel(), self.step).reshape(stored.shape)


@kernel
def _encode(values: Floats, steps_per_unit: float) -> NDArray[np.int16]:
    stored = np.empty(values.size, np.int16)
    for i in range(values.size):
        steps = min(max(np.rint(values[i] * np.float32(steps_per_unit)), np.float32(-32767)), np.float32(32767))
        stored[i] = np.int32(steps if abs(values[i]) < np.float32(np.inf) else np.float32(STORED_NODATA))
    return stored


@kernel
def _decode(stored: NDArray[np.int16], step: float) -> Floats:
    values = np.empty(stored.size, np.float32)
    for i in range(stored.size):
        values[i] = np.float32(np.nan) if stored[i] == STORED_NODATA else np.float32(stored[i]) * np.float32(step)
    return values


def _lit(reflectance: Floats) -> Floats:
    return np.maximum(reflectance, DARKEST_REFLECTANCE)


def normalised_difference(first: Floats, second: Floats) -> Floats:
    """(first - second) / (first + second); undefined where both are exactly 0."""
    lit_first, lit_second = _lit(first), _lit(second)
    ratio = (lit_first - lit_second) / (lit_first + lit_second)
    return np.where((first == 0) & (second == 0), np.nan, ratio)


def evi(blue: Floats, red: Floats, nir: Floats) -> Floats:
    return 2.5 * (nir - red) / (nir + 6 * red - 7.5 * blue + 1)


def rwi(green: Floats, swir1: Floats, n: float) -> Floats:
    return normalised_difference(np.where(green == 0, 0, _lit(green) ** (1 / np.e) / n), swir1)


def rwi_n(median_green: float) -> float:
    """RWI's divisor, median(G^(1/e)) / median(G). A power keeps the order of values, so one median serves both."""
    return float(max(median_green, DARKEST_REFLECTANCE) ** (1 / np.e - 1))


def _vawi(form: Callable[[Floats, Floats], Floats], step: float) -> Index:
    def formula(blue: Floats, red: Floats, nir: Floats, swir1: Floats) -> Floats:
        return form(normalised_difference(nir, swir1), evi(blue, red, nir))

    return Index(("blue", "red", "nir", "swir1"), formula, step=step)


def _decibels(power: Floats) -> Floats:
    return np.log(power) * (10 / math.log(10))  # NumPy's natural logarithm is three times as fast as its log10


INDICES = {
    "ndwi": Index(("green", "nir"), normalised_difference),
    "mndwi": Index(("green", "swir1"), normalised_difference),
    "awei_sh": Index(
        ("blue", "green", "nir", "swir1", "swir2"), lambda b, g, n, s1, s2: b + 2.5 * g - 1.5 * (n + s1) - 0.25 * s2
    ),
    "awei_nsh": Index(
        ("green", "nir", "swir1", "swir2"), lambda g, n, s1, s2: 4 * (g - s1) - (0.25 * n + 2.75 * s2), step=2e-4
    ),
    "rwi": Index(("green", "swir1"), rwi),
    "ndvi": Index(("nir", "red"), normalised_difference, water_is_high=False),
    "evi": Index(("blue", "red", "nir"), evi, water_is_high=False),
    "lswi": Index(("nir", "swir1"), normalised_difference),
    "ndfi": Index(("red", "swir2"), normalised_difference),
    "ndwi_red": Index(("red", "swir1"), normalised_difference),
    "vawi_corrected": _vawi(lambda lswi, evi: lswi - evi, 1e-4),
    "vawi_nd": _vawi(lambda lswi, evi: (lswi - evi) / (lswi + evi + EPSILON), 1e-3),
    "vawi_weighted": _vawi(lambda lswi, evi: lswi * (1 - evi), 1e-4),
    "vawi_norm": _vawi(lambda lswi, evi: (lswi - evi) / (1 - evi), 5e-4),
    "vawi_log": _vawi(lambda lswi, evi: np.log((1 + lswi + EPSILON) / (1 + evi + EPSILON)), 2e-4),
    **{band: Index((band,), _decibels, water_is_high=False, step=0.01, units="dB") for band in RADAR_BANDS},
}
LAYERS = {**INDICES, **{band: Index((band,), np.asarray, water_is_high=False) for band in OPTICAL_BANDS}}


def compute_index(name: str, bands: Mapping[str, ArrayLike], n: float | None = None) -> Floats:
    """One of `LAYERS` from reflectance or power; NaN where it is undefined.

    `n` is RWI's divisor. Left out, it comes from the median of the green band given.
    """
    values = _evaluate(name, bands, n)
    return np.where(np.isinf(values), np.nan, values)


def compute_stored(name: str, bands: Mapping[str, ArrayLike], n: float | None = None) -> NDArray[np.int16]:
    """`compute_index` in the whole steps in which it is stored."""
    return LAYERS[name].encode(_evaluate(name, bands, n))


def _evaluate(name: str, bands: Mapping[str, ArrayLike], n: float | None) -> Floats:
    index = LAYERS[name]
    arguments: list[Floats | float] = [_as_floats(bands[band]) for band in index.bands]
    if name == "rwi":
        arguments.append(n if n is not None else rwi_n(float(np.nanmedian(arguments[0]))))
    with np.errstate(all="ignore"):
        return np.asarray(index.formula(*arguments))


def _as_floats(values: ArrayLike) -> Floats:
    array = np.asarray(values)
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def bands_of(layers: Iterable[str]) -> tuple[str, ...]:
    """The bands that these layers are computed from."""
    return tuple(dict.fromkeys(band for name in layers for band in LAYERS[name].bands))


def indices_for(bands: Iterable[str]) -> tuple[str, ...]:
    """The indices that these bands allow."""
    available = set(bands)
    return tuple(name for name, index in INDICES.items() if available.issuperset(index.bands))
