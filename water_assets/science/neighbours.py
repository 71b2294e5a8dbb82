"""Statistics of the square around each pixel. Each takes an array with a halo of `radius` and returns it without.

Sums are taken in one fixed order, or in integers, so a pixel's result does not depend on where its block was cut.
"""

import numpy as np

from water_assets.science.blocks import Bools, Floats
from water_assets.science.compiled import kernel

_F = np.float32


@kernel
def mean_around(values: Floats, radius: int) -> Floats:
    """The mean of the values that are not NaN. NaN stays NaN."""
    side, padded_width = 2 * radius + 1, values.shape[1]
    height, width = values.shape[0] - 2 * radius, padded_width - 2 * radius
    means = np.empty((height, width), np.float32)
    column_totals, column_counts = np.empty(padded_width, np.float32), np.empty(padded_width, np.float32)
    totals, counts = np.empty(width, np.float32), np.empty(width, np.float32)
    for row in range(height):
        column_totals[:], column_counts[:], totals[:], counts[:] = 0, 0, 0, 0
        for step in range(side):
            line = values[row + step]
            for i in range(padded_width):
                value = line[i]
                column_totals[i] += value if value == value else _F(0)
                column_counts[i] += _F(1) if value == value else _F(0)
        for step in range(side):
            next_totals, next_counts = column_totals[step:], column_counts[step:]
            for i in range(width):
                totals[i] += next_totals[i]
                counts[i] += next_counts[i]
        centres, out = values[row + radius, radius:], means[row]
        for i in range(width):
            out[i] = totals[i] / counts[i] if centres[i] == centres[i] else _F(np.nan)
    return means


@kernel
def max_around(values: Floats, radius: int) -> Floats:
    """The highest value that is not NaN; minus infinity where there is none."""
    height, width = values.shape[0] - 2 * radius, values.shape[1] - 2 * radius
    highest = np.full((height, width), -np.inf, np.float32)
    for row in range(height):
        out = highest[row]
        for down in range(2 * radius + 1):
            for across in range(2 * radius + 1):
                line = values[row + down, across:]
                for i in range(width):
                    out[i] = line[i] if line[i] > out[i] else out[i]
    return highest


@kernel
def share_around(flags: Bools, radius: int) -> Floats:
    """The share of the square in which the flag is set. The cost does not grow with the radius."""
    side, padded_width = 2 * radius + 1, flags.shape[1]
    height, width = flags.shape[0] - 2 * radius, padded_width - 2 * radius
    shares = np.empty((height, width), np.float32)
    columns, running = np.zeros(padded_width, np.int32), np.zeros(padded_width + 1, np.int32)
    for row in range(-2 * radius, height):
        entering = flags[row + 2 * radius]
        for i in range(padded_width):
            columns[i] += entering[i]
        if row < 0:
            continue
        leaving, total = flags[row], 0
        for i in range(padded_width):
            total += columns[i]
            running[i + 1] = total
            columns[i] -= leaving[i]
        ahead, out = running[side:], shares[row]
        for i in range(width):
            out[i] = _F(ahead[i] - running[i]) / _F(side * side)
    return shares
