"""Runs that are killed, starved of disk or doubled. The scenes are simulated."""

import json
import os
import resource
import shutil
import signal
from datetime import date
from functools import partial

import dagster as dg
import pytest
import shapely

from tests.support.dying_run import dying_run
from tests.support.projects import COMMAND, cli, digests, radar_project, run_project, sql, write_radar_date
from tests.support.servers import running, wait_for
from water_assets.pipeline.instance import open_instance
from water_assets.project import load_project

# Set WATER_ASSETS_KILL_POINTS above the number of files that a run writes, to try every point.
KILL_POINTS = int(os.environ.get("WATER_ASSETS_KILL_POINTS", 4))


def results(folder):
    """Every output. DuckDB's file differs in its bytes each time, so it counts by its rows and its records by name."""
    files = {
        name: "/records/" in name or name == "water.duckdb" or digest for name, digest in digests(folder, "*").items()
    }
    tables = {row["name"]: repr(sql(folder, f"FROM {row['name']}")) for row in sql(folder, "SHOW TABLES")}
    return files, tables, list(folder.rglob(".partial-*"))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    radar_project(folder)
    run_project(folder)
    return results(folder)


@pytest.mark.parametrize("start", ["empty", "out of date"])
def test_a_run_killed_at_any_point_is_finished_by_the_next(tmp_path, clean, start):
    original = tmp_path / "original"
    if start == "out of date":
        radar_project(original, wet_rows=(0, 30, 24, 0, 9))
        run_project(original)
        shutil.rmtree(original / "s1")
    radar_project(original)
    _, changes = dying_run(0, shutil.copytree(original, tmp_path / "counted"))
    for change in sorted({1 + round(point * (changes - 1) / KILL_POINTS) for point in range(1, KILL_POINTS)}):
        folder = shutil.copytree(original, tmp_path / str(change))
        assert dying_run(change, folder)[0] == -signal.SIGKILL
        run_project(folder)
        assert results(folder) == clean, f"killed at change {change}"


def test_a_killed_command_leaves_no_lock_and_no_run_in_progress(tmp_path, clean):
    radar_project(tmp_path)
    with running(*COMMAND, "run", "--project", tmp_path):
        wait_for((tmp_path / "output/delta/s1/index").exists, "the first raster")
    assert cli("run", "--project", tmp_path).returncode == 0
    assert results(tmp_path) == clean
    with open_instance(load_project(tmp_path)) as instance:
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]


def test_two_runs_at_once_do_no_harm(tmp_path, clean):
    radar_project(tmp_path)
    with running(*COMMAND, "run", cwd=tmp_path) as first, running(*COMMAND, "run", cwd=tmp_path) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert results(tmp_path) == clean


def test_a_full_disk_leaves_the_earlier_results_whole(tmp_path, clean):
    """A limit on the size of files stands in for the disk. The lower stops the first write, the higher the tables."""
    radar_project(tmp_path, wet_rows=(0, 0, 24))
    run_project(tmp_path)
    water, rows = digests(tmp_path, "water/*.tif"), sql(tmp_path, "FROM water_area")
    write_radar_date(tmp_path, date(2022, 2, 6))
    for room_bytes in (2_000, 400_000):
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, [room_bytes] * 2)
        result = cli("run", cwd=tmp_path, preexec_fn=limit)
        assert result.returncode == 1
        assert "Traceback" not in result.stderr
        assert digests(tmp_path, "water/*.tif").items() >= water.items()
        assert sql(tmp_path, "FROM water_area") == rows
    assert cli("run", cwd=tmp_path).returncode == 0
    assert results(tmp_path) == clean


def test_a_zones_name_stays_text_everywhere(tmp_path):
    names = ["../../escape", "x'); DROP TABLE scenes; --", "<img src=x onerror=alert(1)>", "=cmd|' /C calc'!A0"]
    outline = shapely.geometry.mapping(shapely.box(104.99, 10.0, 105.1, 10.1))
    features = [{"type": "Feature", "properties": {"name": name}, "geometry": outline} for name in names]
    folder = tmp_path / "project"
    radar_project(folder, extra='[sites.delta]\nzones = "zones.geojson"\n')
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    run_project(folder)
    assert {row["zone"] for row in sql(folder, "FROM water_area_by_zone")} == set(names)
    assert not list(tmp_path.rglob("*escape*"))
    assert not any("<img src=x" in page.read_text() for page in (folder / "output/report").rglob("*.html"))
