"""The version of the layout of `output/`."""

import json
from pathlib import Path

from water_assets.errors import UserError
from water_assets.files import write_text

FORMAT_VERSION = 1
STAMP_FILE = "format.json"


def check_format(output: Path) -> None:
    try:
        version = int(json.loads((output / STAMP_FILE).read_bytes())["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return  # a lost or damaged stamp is written anew, like any other output
    if version > FORMAT_VERSION:
        raise UserError(
            f"{output}: written in format {version}, and this release knows formats up to {FORMAT_VERSION}. "
            "Upgrade water-assets."
        )


def stamp_format(output: Path) -> None:
    check_format(output)
    write_text(output / STAMP_FILE, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
