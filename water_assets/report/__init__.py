"""Figures and the static report."""
