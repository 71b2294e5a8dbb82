"""What Dagster loads: the project named by WATER_ASSETS_PROJECT, else the one in the current folder, else the demo."""

import os
from pathlib import Path

from water_assets.pipeline.build import PROJECT_VARIABLE, project_definitions
from water_assets.project import PROJECT_FILE


def _project_folder() -> Path:
    if named := os.environ.get(PROJECT_VARIABLE):
        return Path(named)
    demo = Path("data", "demo")
    if Path(PROJECT_FILE).exists() or not (demo.parent.is_dir() and Path("workspace.yaml").exists()):
        return Path()
    if not (demo / PROJECT_FILE).exists():
        from water_assets.demo import write_demo

        write_demo(demo)
    return demo


defs = project_definitions(_project_folder())
