"""How good a map is: metrics, ROC figures, threshold search, cross-validation and design-based areas."""

from water_assets.science.accuracy.area import StratifiedSample
from water_assets.science.accuracy.confusion import Confusion
from water_assets.science.accuracy.groups import GroupBootstrap
from water_assets.science.accuracy.probability import reliability
from water_assets.science.accuracy.roc import Roc
from water_assets.science.accuracy.search import Goal, best_threshold

__all__ = ["Confusion", "Goal", "GroupBootstrap", "Roc", "StratifiedSample", "best_threshold", "reliability"]
