"""Sentinel-1 GRD: radiometry in radar geometry, and where the ground lies in it."""
