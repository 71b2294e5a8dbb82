"""The one vocabulary of land cover. Its codes are Dynamic World's."""

from enum import IntEnum


class Cover(IntEnum):
    WATER = 0
    TREES = 1
    GRASS = 2
    FLOODED_VEGETATION = 3
    CROPS = 4
    SHRUB = 5
    BUILT = 6
    BARE = 7
    SNOW = 8
