"""Seeded simulations, written as ordinary input files. No accuracy claim rests on them."""

from water_assets.demo.project import write_demo

__all__ = ["write_demo"]
