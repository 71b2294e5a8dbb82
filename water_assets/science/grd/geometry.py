"""Range-Doppler geometry: the line and pixel at which a ground-range image saw a point."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from water_assets.science.compiled import kernel

Doubles = NDArray[np.float64]

SPEED_OF_LIGHT_M_S = 299_792_458.0
WGS84_RADIUS_M, WGS84_ECCENTRICITY2 = 6378137.0, 6.69437999014e-3
# Follows a low orbit to a millimetre over ten minutes. A slice lasts 25 seconds.
ORBIT_DEGREE = 7
FEWEST_STATE_VECTORS = ORBIT_DEGREE + 1
# After a step this small, Newton's next would move a point by less than a millimetre.
_SETTLED_S, _SETTLED_M = 1e-2, 10.0
_MOST_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Orbit:
    """The satellite's Earth-fixed position as a polynomial in time.

    Velocity is its derivative: the velocities that a product lists are less exact than its positions.
    """

    centre_s: float
    coefficients: Doubles  # a row for each power of the seconds since `centre_s`, lowest first

    @classmethod
    def fit(cls, times_s: Doubles, positions_m: Doubles) -> Self:
        centre_s, half_s = (times_s.max() + times_s.min()) / 2, np.ptp(times_s) / 2
        scaled = polynomial.polyfit((times_s - centre_s) / half_s, positions_m, ORBIT_DEGREE)
        return cls(float(centre_s), scaled / half_s ** np.arange(ORBIT_DEGREE + 1.0)[:, None])

    def position_m(self, time_s: float) -> Doubles:
        return np.asarray(polynomial.polyval(time_s - self.centre_s, self.coefficients))


class Sighting(NamedTuple):
    """Where points are in the image. Whole numbers are the centres of its pixels; NaN is not seen at all."""

    line: Doubles
    pixel: Doubles
    time_s: Doubles  # of zero Doppler
    range_m: Doubles


@dataclass(frozen=True)
class RadarGeometry:
    """Of one slice, or of several laid end to end."""

    orbit: Orbit
    lines: Doubles  # two or more lines, with the time of each
    line_times_s: Doubles
    conversion_times_s: Doubles  # the times of the polynomials from ground to slant range
    to_slant: Doubles  # a polynomial a row, lowest power first
    swath_m: float
    pixel_spacing_m: float

    def locate(self, points_m: Doubles) -> Sighting:
        """`points_m` are Earth-fixed, with x, y and z along the last axis."""
        flat = np.ascontiguousarray(points_m.reshape(-1, 3))
        time_s, range_m = _zero_doppler(flat, self.orbit.coefficients)
        time_s += self.orbit.centre_s
        # The satellite moves while a pulse travels. Line times allow for that at mid-swath only.
        middle_range_m = polynomial.polyval([0, self.swath_m], self.to_slant[0]).mean()
        line_time_s = time_s - (range_m - middle_range_m) / SPEED_OF_LIGHT_M_S
        ground_m = _ground_range(line_time_s, range_m, self.conversion_times_s, self.to_slant, self.swath_m)
        found = self._line_at(line_time_s), ground_m / self.pixel_spacing_m, time_s, range_m
        return Sighting(*(values.reshape(points_m.shape[:-1]) for values in found))

    def _line_at(self, time_s: Doubles) -> Doubles:
        lines_per_s = np.ptp(self.lines) / np.ptp(self.line_times_s)
        beyond_s = time_s - np.clip(time_s, self.line_times_s[0], self.line_times_s[-1])
        return np.interp(time_s, self.line_times_s, self.lines) + beyond_s * lines_per_s


def verticals(lon: Doubles, lat: Doubles) -> Doubles:
    """The ellipsoid's upward unit normals, from degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def earth_fixed_m(lon: Doubles, lat: Doubles, height_m: Doubles | float) -> Doubles:
    """x, y and z of points at a height above the WGS 84 ellipsoid."""
    up = verticals(lon, lat)
    radius_m = WGS84_RADIUS_M / np.sqrt(1 - WGS84_ECCENTRICITY2 * up[..., 2:] ** 2)
    return up * (radius_m * (1, 1, 1 - WGS84_ECCENTRICITY2) + np.asarray(height_m)[..., None])


@kernel
def _zero_doppler(points: Doubles, orbit: Doubles) -> tuple[Doubles, Doubles]:
    """When each point was abeam, in seconds from the orbit's centre, and how far away. NaN left of the track."""
    times, ranges = np.full(len(points), np.nan), np.full(len(points), np.nan)
    offset, velocity = np.empty(3), np.empty(3)
    for i in range(len(points)):
        time = 0.0
        for _ in range(_MOST_NEWTON_STEPS):
            doppler = slope = 0.0
            for axis in range(3):
                position = speed = half_acceleration = 0.0
                for power in range(ORBIT_DEGREE, -1, -1):
                    half_acceleration = half_acceleration * time + speed
                    speed = speed * time + position
                    position = position * time + orbit[power, axis]
                offset[axis], velocity[axis] = points[i, axis] - position, speed
                doppler += offset[axis] * speed
                slope += 2 * offset[axis] * half_acceleration - speed * speed
            step = -doppler / slope
            time += step
            if not abs(step) > _SETTLED_S:
                break
        # Sentinel-1 looks right. A point as far to the left has the same range and Doppler.
        rightward = (
            offset[0] * (velocity[1] * points[i, 2] - velocity[2] * points[i, 1])
            + offset[1] * (velocity[2] * points[i, 0] - velocity[0] * points[i, 2])
            + offset[2] * (velocity[0] * points[i, 1] - velocity[1] * points[i, 0])
        )
        if abs(step) <= _SETTLED_S and rightward > 0:
            # The offset is from before the last step, which went along the track.
            times[i], ranges[i] = time, np.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2 - doppler * step)
    return times, ranges


@kernel
def _ground_range(times: Doubles, ranges: Doubles, knots: Doubles, polynomials: Doubles, swath_m: float) -> Doubles:
    """Inverts the polynomial from ground to slant range, which changes linearly in time between `knots`.

    A product lists the inverse too, but that is a fit of its own, and in early products it is 40 m out.
    """
    grounds, blend = np.empty(len(times)), np.empty(polynomials.shape[1])
    for i in range(len(times)):
        before = min(max(np.searchsorted(knots, times[i]) - 1, 0), len(knots) - 2)
        share = min(max((times[i] - knots[before]) / (knots[before + 1] - knots[before]), 0.0), 1.0)
        for power in range(len(blend)):
            blend[power] = polynomials[before, power] + share * (
                polynomials[before + 1, power] - polynomials[before, power]
            )
        ground = swath_m / 2
        for _ in range(_MOST_NEWTON_STEPS):
            # The polynomial holds over the swath only. Beyond it, its tangent goes on.
            inside, slant, slope = min(max(ground, 0.0), swath_m), 0.0, 0.0
            for power in range(len(blend) - 1, -1, -1):
                slope = slope * inside + slant
                slant = slant * inside + blend[power]
            last, ground = ground, inside + (ranges[i] - slant) / slope
            if not abs(ground - last) > _SETTLED_M:
                break
        grounds[i] = ground
    return grounds
