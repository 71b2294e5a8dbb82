import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from tests.support.projects import read, run_project, sql
from water_assets.cli.demo import command
from water_assets.demo import write_demo
from water_assets.demo.delta import RICE, WATER, Delta, time_of
from water_assets.errors import UserError

PIXEL_KM2 = 0.02**2


def inputs(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path: (folder / path).read_bytes() for path in paths if path.parts[0] not in ("output", ".water-assets")}


def mapped(demo, layer, day):
    return read(demo / f"output/delta/{layer}/{time_of(day):%Y-%m-%d}.tif")


def test_the_demo_is_the_same_each_time_and_a_second_time_keeps_edits_and_restores_losses(demo, tmp_path):
    expected = inputs(demo)
    assert inputs(write_demo(tmp_path)) == expected

    (tmp_path / "water.toml").write_text("# mine")
    (tmp_path / "dem.tif").unlink()
    found = inputs(write_demo(tmp_path))
    assert [str(path) for path in expected if found[path] != expected[path]] == ["water.toml"]


@pytest.mark.parametrize("name", ["", "water.toml", "water.toml/below"])
def test_what_is_not_the_demos_is_left_alone(tmp_path, name):
    (tmp_path / "water.toml").write_text("# mine")
    with pytest.raises(UserError, match=r"Name a.* folder"):
        write_demo(tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("water.toml", "# mine")]


def test_the_calibrated_index_finds_water_under_the_rice_and_radar_does_not(demo):
    delta, day = Delta(), 108
    grown = (delta.cover == RICE) & (delta.canopy(day) > 0.55) & (mapped(demo, "s2/water", day) < 3)
    wet, dry = grown & (delta.level_cm(day + 0.3) > 2), grown & (delta.level_cm(day + 0.3) < -5)
    optical, radar = (mapped(demo, f"{source}/water", day) > 0 for source in ("s2", "s1"))
    assert optical[wet].mean() > 0.7
    assert optical[dry].mean() < 0.3
    assert radar[wet].mean() < 0.05


def test_radar_tells_the_simulated_flood_from_irrigation_and_the_river(demo):
    delta = Delta()
    long_under_water = (delta.level_cm(180.5) > 0) & (delta.level_cm(228.5) > 0) & (delta.cover != WATER)
    [event] = sql(demo, "FROM flood_events WHERE source = 's1'")
    assert event["peak_km2"] == pytest.approx(long_under_water.sum() * PIXEL_KM2, rel=0.1)
    assert np.mean(mapped(demo, "s1/flood", 204)[delta.cover == WATER] == 2) > 0.9
    ponded = (delta.cover == RICE) & (delta.level_cm(36.5) > 0) & (delta.canopy(36) < 0.1)
    assert np.mean(mapped(demo, "s1/flood", 36)[ponded] == 3) > 0.85


def test_the_command_says_what_it_found_that_it_is_simulated_and_where_to_look(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "my demo")
    monkeypatch.chdir(tmp_path)
    # Dagster's book-keeping would be most of the time here, and the test of the wheel runs the demo through it.
    monkeypatch.setattr("water_assets.cli.run.run_project", lambda folder: run_project(folder).exit_code)
    done = CliRunner().invoke(command, ["my demo"], catch_exceptions=False)
    assert done.exit_code == 0
    assert "simulated" in done.stdout
    assert "on 22 Sep 2024" in done.stdout
    places = dict(line.split(maxsplit=1) for line in done.stdout.split("\n\n")[-1].splitlines())
    assert all((tmp_path / places[name]).exists() for name in ("Report", "Maps", "Settings"))
    assert "--project 'my demo'" in places["Tables"]
    assert sql(demo, places["Tables"].split('"')[1])
