"""How good a map is: metrics, ROC figures, threshold search, cross-validation and design-based areas."""
