"""The confusion matrix of water against land, and the figures that follow from it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray


def ratio(part: ArrayLike, whole: ArrayLike) -> Any:
    """`part / whole`, NaN where the whole is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.asarray(whole) == 0, np.nan, np.divide(part, whole))[()]


def count_outcomes(water: ArrayLike, mapped: ArrayLike, parts: ArrayLike = 0, part_count: int = 1) -> NDArray[np.int64]:
    """A row of (tp, fp, fn, tn) for each part, where `parts` numbers the part that each point is in."""
    outcome = 2 * ~np.asarray(mapped, bool) + ~np.asarray(water, bool)
    return np.bincount((4 * np.asarray(parts, np.int64) + outcome).ravel(), minlength=4 * part_count).reshape(-1, 4)


@dataclass(frozen=True)
class Confusion:
    """Counts with water as the positive class: numbers, or arrays of them. A figure that is undefined is NaN.

    >>> float(Confusion(tp=230, fp=93, fn=46, tn=344).kappa.round(4))
    0.6016
    """

    tp: Any
    fp: Any
    fn: Any
    tn: Any

    @classmethod
    def of(cls, water: ArrayLike, mapped: ArrayLike) -> Self:
        """From the truth and the map, each true or 1 for water and false or 0 for land."""
        water, mapped = as_classes(water), as_classes(mapped)
        if water.shape != mapped.shape:
            raise ValueError(f"the truth has the shape {water.shape} and the map {mapped.shape}")
        return cls(*count_outcomes(water, mapped)[0].tolist())

    @property
    def n(self) -> Any:
        return self.tp + self.fp + self.fn + self.tn

    @property
    def overall_accuracy(self) -> Any:
        return ratio(self.tp + self.tn, self.n)

    @property
    def producers_accuracy(self) -> Any:
        """Also called recall, sensitivity and true-positive rate."""
        return ratio(self.tp, self.tp + self.fn)

    @property
    def users_accuracy(self) -> Any:
        """Also called precision."""
        return ratio(self.tp, self.tp + self.fp)

    @property
    def specificity(self) -> Any:
        return ratio(self.tn, self.tn + self.fp)

    @property
    def negative_predictive_value(self) -> Any:
        return ratio(self.tn, self.tn + self.fn)

    @property
    def under_estimation(self) -> Any:
        """The miss rate."""
        return ratio(self.fn, self.tp + self.fn)

    @property
    def over_estimation(self) -> Any:
        """The false-alarm rate."""
        return ratio(self.fp, self.fp + self.tn)

    @property
    def balanced_accuracy(self) -> Any:
        return (self.producers_accuracy + self.specificity) / 2

    @property
    def iou(self) -> Any:
        return ratio(self.tp, self.tp + self.fp + self.fn)

    @property
    def f1(self) -> Any:
        return ratio(2 * self.tp, 2 * self.tp + self.fp + self.fn)

    @property
    def kappa(self) -> Any:
        tp, fp, fn, tn = (np.asarray(count, float) for count in (self.tp, self.fp, self.fn, self.tn))
        return ratio(2 * (tp * tn - fp * fn), (tp + fp) * (fp + tn) + (tp + fn) * (fn + tn))


def as_classes(values: ArrayLike) -> NDArray[np.bool_]:
    """Booleans. Anything but 0 and 1 is refused, because a nodata code would pass for water."""
    array = np.asarray(values)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise ValueError("give true or 1 for water and false or 0 for land, and leave out what was not observed")
    return array.astype(bool, copy=False)
