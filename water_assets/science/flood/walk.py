"""One block's walk through a series of water maps. It holds only the maps that later dates can still relabel."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Codes
from water_assets.science.flood.state import UNKNOWN, WATER_DAYS, YOUNG, Rule, State, advance, hold, new_state, settle


class Walk:
    """Give it water maps in order of date, and take the marks of the flood maps as they become final.

    `state` and `open_marks` of one walk let another go on where it stopped.
    """

    def __init__(self, ground: Codes, rule: Rule, state: State | None = None, open_marks: Iterable[Codes] = ()) -> None:
        self._ground, self._rule = ground, rule
        self.state = new_state(ground.size) if state is None else state
        self.open_marks = deque(open_marks)

    def look(self, day: int, water: Codes, age_days: Codes | None = None) -> None:
        ages = None if age_days is None else age_days.ravel()
        marks = advance(self.state, self._ground.ravel(), water.ravel(), ages, day, self._rule)
        self.open_marks.append(marks.reshape(water.shape))
        for later, earlier in pairwise(reversed(self.open_marks)):
            if not settle(earlier.reshape(-1), later.reshape(-1)):
                break

    def final_marks(self) -> Iterator[Codes]:
        """Hand over the oldest marks, as far as no later date can change them."""
        while self.open_marks and not np.bitwise_or.reduce(self.open_marks[0], axis=None) & YOUNG:
            yield self.open_marks.popleft()

    def wait(self, start_day: int, stop_day: int) -> None:
        """Let days of the current season pass with no look."""
        hold(self.state, start_day, stop_day, self._rule.max_gap_days)

    def end_season(self) -> NDArray[np.uint16]:
        """The season's days under water; UNKNOWN where no look tells of any of its days."""
        days = self.state[WATER_DAYS].reshape(self._ground.shape).copy()
        self.state[WATER_DAYS] = UNKNOWN
        return days
