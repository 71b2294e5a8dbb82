"""The Refined Lee speckle filter (Lee 1981), 7 x 7, on radar power."""

import numpy as np

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel, part

HALO_PX = 3
_F = np.float32
# Rows are filtered in strips this wide, so that a strip's running sums stay in the processor's first caches.
_STRIP_PX = 512


def refined_lee(power: Floats) -> Floats:
    """Filter a whole image. NaN is no data and stays NaN."""
    return refined_lee_core(np.pad(power.astype(np.float32), HALO_PX, constant_values=np.nan))


def refined_lee_core(padded: Floats) -> Floats:
    """Filter a block that comes with a halo of `HALO_PX`, and return it without."""
    return _filter(np.ascontiguousarray(padded, np.float32))


@kernel
def _filter(padded: Floats) -> Floats:
    height, width = padded.shape[0] - 6, padded.shape[1] - 6
    filtered = np.empty((height, width), np.float32)
    # Rings of the last eight rows' 3 x 3 means and variance / mean^2.
    means = np.empty((8, _STRIP_PX + 4), np.float32)
    noises = np.empty((8, _STRIP_PX + 4), np.float32)
    sides = np.empty(_STRIP_PX, np.int32)
    noise = np.empty(_STRIP_PX, np.float32)
    for start in range(0, width, _STRIP_PX):
        count = min(_STRIP_PX, width - start)
        for row in range(-4, height):
            _block_statistics(padded, row + 4, start, count + 4, means[(row + 4) & 7], noises[(row + 4) & 7])
            if row >= 0:
                top, middle, bottom = row & 7, (row + 2) & 7, (row + 4) & 7
                _choose_sides(means[top], means[middle], means[bottom], count, sides)
                _noise_level(noises[top], noises[middle], noises[bottom], count, noise)
                _filter_row(padded, row, start, count, sides, noise, filtered[row, start:])
                _filter_beside_gaps(padded, row, start, count, sides, filtered[row, start:])
    return filtered


@part
def _block_statistics(padded: Floats, row: int, start: int, count: int, means: Floats, noises: Floats) -> None:
    a, b, c = padded[row, start:], padded[row + 1, start:], padded[row + 2, start:]
    for i in range(count):
        values = (a[i], a[i + 1], a[i + 2], b[i], b[i + 1], b[i + 2], c[i], c[i + 1], c[i + 2])
        total = squares = _F(0)
        for k in range(9):
            total += values[k]
        mean = total / _F(9)
        for k in range(9):
            squares += (values[k] - mean) * (values[k] - mean)
        means[i] = mean
        noises[i] = squares / (_F(8) * mean * mean)


@part
def _steeper(best: tuple[float, int], first: float, second: float, centre: float, pair: int) -> tuple[float, int]:
    gradient = abs(first - second)
    side = np.int32(2 * pair) + np.int32(abs(first - centre) >= abs(second - centre))
    return (gradient, side) if gradient > best[0] else best  # type: ignore[return-value]


@part
def _choose_sides(top: Floats, middle: Floats, bottom: Floats, count: int, sides: np.ndarray) -> None:
    """Per pixel, the half window on its own side of the steepest edge: W E NE SW N S NW SE as 0..7, -1 by a gap."""
    for i in range(count):
        centre = middle[i + 2]
        best = _steeper((_F(-1), np.int32(0)), middle[i], middle[i + 4], centre, 0)  # type: ignore[arg-type]
        best = _steeper(best, top[i + 4], bottom[i], centre, 1)
        best = _steeper(best, top[i + 2], bottom[i + 2], centre, 2)
        best = _steeper(best, top[i], bottom[i + 4], centre, 3)
        everything = top[i] + top[i + 2] + top[i + 4] + middle[i] + centre + middle[i + 4]
        everything += bottom[i] + bottom[i + 2] + bottom[i + 4]
        sides[i] = best[1] if everything == everything else -1


@part
def _insert(low: tuple[float, ...], value: float) -> tuple[float, ...]:
    """The five smallest of five ascending values and one more, with no branch, so that the loop vectorises."""
    a, b, c, d, e = low
    return min(a, value), min(b, max(a, value)), min(c, max(b, value)), min(d, max(c, value)), min(e, max(d, value))


@part
def _noise_level(top: Floats, middle: Floats, bottom: Floats, count: int, noise: Floats) -> None:
    """Per pixel, the mean of the five smallest variance / mean^2 among its nine blocks."""
    for i in range(count):
        low: tuple[float, ...] = (top[i], _F(np.inf), _F(np.inf), _F(np.inf), _F(np.inf))  # type: ignore[assignment]
        low = _insert(_insert(low, top[i + 2]), top[i + 4])
        low = _insert(_insert(_insert(low, middle[i]), middle[i + 2]), middle[i + 4])
        low = _insert(_insert(_insert(low, bottom[i]), bottom[i + 2]), bottom[i + 4])
        noise[i] = (low[0] + low[1] + low[2] + low[3] + low[4]) / _F(5)


@part
def _half_window_bits(row: int, col: int) -> int:
    """Bit s is set when this place of the 7 x 7 window belongs to side s."""
    bits = (col <= 3) + 2 * (col >= 3) + 4 * (col >= row) + 8 * (col <= row)
    return bits + 16 * (row <= 3) + 32 * (row >= 3) + 64 * (row + col <= 6) + 128 * (row + col >= 6)


@part
def _estimate(centre: float, mean: float, variance: float, noise: float) -> float:
    signal = max((variance - mean * mean * noise) / (_F(1) + noise), _F(0))
    return mean + (signal / variance if variance > 0 else _F(0)) * (centre - mean)  # type: ignore[return-value]


@part
def _filter_row(
    padded: Floats, row: int, start: int, count: int, sides: np.ndarray, noise: Floats, out: Floats
) -> None:
    totals, squares = np.zeros(count, np.float32), np.zeros(count, np.float32)
    for r in range(7):
        line = padded[row + r, start:]
        for i in range(count):
            side = np.int32(1 << (sides[i] & 7))
            total, square = totals[i], squares[i]
            for c in range(7):
                value = line[i + c]
                value = value if np.int32(side & np.int32(_half_window_bits(r, c))) else _F(0)
                total += value
                square += value * value
            totals[i], squares[i] = total, square
    centres = padded[row + 3, start + 3 :]
    for i in range(count):
        mean = totals[i] / _F(28)
        out[i] = _estimate(centres[i], mean, (squares[i] - totals[i] * mean) / _F(27), noise[i])


@part
def _filter_beside_gaps(padded: Floats, row: int, start: int, count: int, sides: np.ndarray, out: Floats) -> None:
    """A window with no data in it has no edge direction, so all its valid pixels are used."""
    for i in range(count):
        if sides[i] < 0:
            window = padded[row : row + 7, start + i : start + i + 7]
            out[i] = np.nan if np.isnan(window[3, 3]) else _filter_gappy_window(window)


@part
def _filter_gappy_window(window: Floats) -> float:
    noises = np.empty(9)
    blocks = 0
    for row in range(0, 5, 2):
        for col in range(0, 5, 2):
            valid, mean, variance = _moments(window[row : row + 3, col : col + 3])
            if valid > 1:
                noises[blocks] = variance / (mean * mean)
                blocks += 1
    _, mean, variance = _moments(window)
    noise = 0.0
    for _ in range(min(blocks, 5)):
        smallest = np.argmin(noises[:blocks])
        noise += noises[smallest] / min(blocks, 5)
        noises[smallest] = np.inf
    return _estimate(window[3, 3], mean, variance, noise)


@part
def _moments(values: Floats) -> tuple[int, float, float]:
    """Count, mean and sample variance of the values that are not NaN."""
    valid, total, squares = 0, 0.0, 0.0
    for value in values.flat:
        if not np.isnan(value):
            valid += 1
            total += float(value)
            squares += float(value) * float(value)
    mean = total / max(valid, 1)
    return valid, mean, max(squares - total * mean, 0.0) / max(valid - 1, 1)
