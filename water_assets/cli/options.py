"""Options that several commands share."""

from pathlib import Path

import click

project_option = click.option(
    "--project",
    type=click.Path(path_type=Path),
    default=Path(),
    metavar="DIR",
    help="The folder with water.toml. Default: the current one.",
)
