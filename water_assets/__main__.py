"""`python -m water_assets`."""

from water_assets.cli import main

main()
