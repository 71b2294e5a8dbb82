"""`water-assets ui` with its daemon, on simulated scenes."""

import re
from contextlib import contextmanager
from datetime import date

import dagster as dg
from dagster._core.execution.backfill import BulkActionStatus

from tests.support.browser import chromium
from tests.support.projects import COMMAND, radar_project, run_project, sql, write_radar_date
from tests.support.servers import free_port, is_listening, running, wait_for

NEVER = 'cron = "0 0 29 2 *"\n'


@contextmanager
def ui(folder):
    port = free_port()
    with running(*COMMAND, "ui", "--project", folder, "--port", port) as process:
        wait_for(lambda: is_listening(port) or process.poll() is not None, "the UI")
        with dg.DagsterInstance.from_config(str(folder / ".water-assets/dagster")) as instance:
            yield f"http://127.0.0.1:{port}", instance
        process.terminate()
        process.wait(60)


def succeeded(instance, tag):
    return [run for run in instance.get_runs() if run.is_success and tag in run.tags]


def mapped(folder, layer="water"):
    return {path.stem for path in (folder / "output/delta/s1" / layer).glob("2*.tif")}


def test_a_scene_dropped_into_the_folder_is_mapped_with_no_other_action(tmp_path):
    radar_project(tmp_path, wet_rows=(0, 0), extra=f"[schedule]\nsensor_interval_s = 1\n{NEVER}")
    with ui(tmp_path) as (_, instance):
        wait_for(lambda: succeeded(instance, "dagster/sensor_name"), "the first update")
        write_radar_date(tmp_path, date(2022, 1, 7), wet_rows=16)
        wait_for(lambda: sql(tmp_path, "FROM water_area WHERE date = '2022-01-07' AND water_km2 > 0.19"), "its row")
        assert "2022-01-07" in mapped(tmp_path) & mapped(tmp_path, "flood")


def test_the_schedule_fills_a_gap(tmp_path):
    days = radar_project(tmp_path, extra='[schedule]\nsensor = false\ncron = "* * * * *"\n')
    run_project(tmp_path, last=days[0])
    run_project(tmp_path, first=days[2])
    assert str(days[1]) not in mapped(tmp_path)
    with ui(tmp_path) as (_, instance):
        wait_for(lambda: succeeded(instance, "dagster/schedule_name"), "a scheduled run")
    assert [row["date"] for row in sql(tmp_path, "FROM water_area")] == days


def test_a_user_materialises_one_date_and_then_backfills_everything(tmp_path):
    days = radar_project(tmp_path, extra=f"[schedule]\nsensor = false\n{NEVER}")
    with chromium() as browser, ui(tmp_path) as (address, instance):
        page = browser.new_page(viewport={"width": 1500, "height": 950})
        page.set_default_timeout(120_000)
        partition = f"{address}/assets/delta/s1/water?view=partitions&partition={days[1]}"
        page.goto(partition)
        page.get_by_text(str(days[3])).first.wait_for()
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Confirm").click()  # that nothing upstream is made yet
        page.get_by_role("button", name="Launch 1 run").click()
        wait_for(lambda: any(run.is_success for run in instance.get_runs()), "the date's run")
        assert mapped(tmp_path) == {str(days[1])}
        page.goto(partition)
        page.get_by_text("clear_share").first.wait_for()

        page.goto(f"{address}/asset-groups")
        page.get_by_role("button", name=re.compile("Materialize all")).click()
        page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
        page.get_by_role("button", name="Launch backfill").click()
        wait_for(instance.get_backfills, "the backfill to be launched")
        page.close()
        wait_for(lambda: instance.get_backfills()[0].status is not BulkActionStatus.REQUESTED, "the backfill", 500)
        assert instance.get_backfills()[0].status is BulkActionStatus.COMPLETED_SUCCESS
    assert [row["date"] for row in sql(tmp_path, "FROM flood_area")] == days
    assert (tmp_path / "output/report/index.html").exists()
