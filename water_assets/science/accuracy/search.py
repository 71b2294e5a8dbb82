"""The threshold that serves an objective best on labelled values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from water_assets.science.accuracy.confusion import Confusion, as_classes
from water_assets.science.blocks import Floats

Objective = Literal["balanced_accuracy", "overall_accuracy", "false_alarm_rate"]


@dataclass(frozen=True)
class Goal:
    """What a threshold is chosen for. `false_alarm_rate` is the budget of the objective of that name."""

    objective: Objective = "balanced_accuracy"
    false_alarm_rate: float = 0.02
    steps: int = 500

    def __str__(self) -> str:
        if self.objective == "false_alarm_rate":
            return f"most water at a false-alarm rate of at most {self.false_alarm_rate:g}"
        return f"best {self.objective.replace('_', ' ')}"


def best_threshold(values: ArrayLike, water: ArrayLike, goal: Goal | None = None, water_is_high: bool = True) -> float:
    """The best of evenly spaced thresholds from the lowest value to the highest (Declaro et al. 2025).

    Water is above the threshold, or at and below it where `water_is_high` is false. Of thresholds that tie, the
    middle one is kept: the first would hug one class, and fail on the next scene.
    """
    goal = goal or Goal()
    values, water = np.asarray(values, float), as_classes(water)
    wet, dry = (np.sort(values[np.isfinite(values) & (water == side)]) for side in (True, False))
    if not (len(wet) and len(dry)):
        raise ValueError("a threshold needs values of both water and land")
    candidates = np.linspace(min(wet[0], dry[0]), max(wet[-1], dry[-1]), goal.steps)
    if goal.objective == "false_alarm_rate" and not water_is_high:
        # Even the lowest value is water at its own threshold, and may be a false alarm that the budget forbids.
        candidates = np.insert(candidates, 0, candidates[0] - 1e-4 * (1 + abs(candidates[0])))
    tp, fp = (np.searchsorted(side, candidates, "right") for side in (wet, dry))
    if water_is_high:
        tp, fp = len(wet) - tp, len(dry) - fp
    merit = _merit(Confusion(tp, fp, len(wet) - tp, len(dry) - fp), goal)
    best = np.flatnonzero(merit >= merit.max() - 1e-12)
    return float(candidates[best[len(best) // 2]])


def _merit(counts: Confusion, goal: Goal) -> Floats:
    if goal.objective != "false_alarm_rate":
        return getattr(counts, goal.objective)
    # One more water point outweighs any number of false alarms within the budget.
    return np.where(counts.over_estimation <= goal.false_alarm_rate, counts.tp + counts.specificity / 2, -1.0)
