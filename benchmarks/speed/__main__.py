"""`python -m benchmarks.speed [PART...]`: prints each figure beside its target. All scenes are simulated."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.speed.measure import Cost, measure, run, water_assets
from benchmarks.speed.scenes import REFLECTANCE, add_date, band_file, make_project

DATES = 8
PARTS = ("otsu", "radar", "optical", "scaling", "new-date", "idle")
RIVALS = ("-m", "benchmarks.speed.rivals")


@dataclass
class Bench:
    folder: Path
    side_px: int
    peers_python: Path | None

    def project(self, bands: list[str], method: str, dates: int = DATES, side_px: int | None = None) -> Path:
        shutil.rmtree(self.folder / "project", ignore_errors=True)
        return make_project(self.folder / "project", self.folder, bands, method, side_px or self.side_px, dates)

    def against_floor(self, bands: list[str], method: str, most: float) -> Cost:
        """The cost of one date, with its share of start-up, tables and report."""
        run(self.project(bands, method, side_px=1100, dates=3))  # compiles the kernels, as a first run does once
        project = self.project(bands, method)
        ours = run(project)
        floor = measure(sys.executable, "-m", "benchmarks.speed.floor", project, times_itself=True)
        show("floor", floor, DATES)
        show(f"water-assets run, {method}", ours, DATES)
        judge("times the floor", ours.seconds / floor.seconds, at_most=most)
        judge("peak memory, GB", ours.peak_mb / 1000, at_most=1.5)
        return Cost(ours.seconds / DATES, ours.peak_mb)

    def rival(self, name: str, bands: list[str], ours: Cost, at_least: float | None = None) -> None:
        files = [band_file(self.folder, band, self.side_px, 3) for band in bands]
        if self.peers_python is None:
            print(f"  {name}: not run. Give --peers-python.")
            return
        try:
            cost = measure(self.peers_python, *RIVALS, name, self.folder / "rival.tif", *files, times_itself=True)
        except RuntimeError as error:
            print(f"  {name}: did not run: {str(error).splitlines()[-1]}")
            return
        show(name, cost, 1)
        judge(f"times faster than {name}", cost.seconds / ours.seconds, at_least=at_least)

    def otsu(self) -> None:
        ours = self.against_floor(["vh"], "otsu:vh", 2)
        scene = band_file(self.folder, "vh", self.side_px, 3)
        usual = measure(sys.executable, "-m", "benchmarks.speed.usual", scene, self.folder, times_itself=True)
        show("the usual script", usual, 1)
        judge("times faster than the usual script", usual.seconds / ours.seconds, at_least=6)

    def radar(self) -> None:
        self.rival("asf-tools", ["vh", "vv", "hand"], self.against_floor(["vh", "vv"], "auto", 3), at_least=6)

    def optical(self) -> None:
        ours = self.against_floor([*REFLECTANCE, "SCL"], "auto", 3)
        for name in ("WOfS", "WaterDetect"):
            self.rival(name, list(REFLECTANCE), ours)

    def scaling(self) -> None:
        small_px = round(self.side_px / 10**0.5)
        base = run(self.project(["vh"], "otsu:vh", side_px=small_px))
        show(f"{small_px:,} pixels a side", base, DATES)
        for label, dates, side_px in (("pixels", DATES, self.side_px), ("dates", 10 * DATES, small_px)):
            larger = run(self.project(["vh"], "otsu:vh", dates, side_px))
            show(f"ten times the {label}", larger, dates)
            judge("times the time", larger.seconds / base.seconds, at_most=11)
            judge("times the memory", larger.peak_mb / base.peak_mb, at_most=1.3)

    def new_date(self) -> None:
        project = self.project(["vh"], "otsu:vh", dates=64)
        full, idle = run(project), run(project)
        add_date(project, self.folder, ["vh"], self.side_px, 64)
        one = run(project)
        for label, cost, dates in (("64 dates", full, 64), ("start-up: nothing to do", idle, 0), ("one more", one, 0)):
            show(label, cost, dates)
        judge("times a date's share", (one.seconds - idle.seconds) / ((full.seconds - idle.seconds) / 64), at_most=3)

    def idle(self) -> None:
        project = self.project(["vh"], "otsu:vh", dates=500, side_px=128)
        show("500 dates of 128 pixels a side", run(project), 500)
        judge("seconds with nothing to do", run(project).seconds, at_most=10)
        judge("seconds for --help", water_assets("--help").seconds, at_most=0.5)
        judge("seconds for sql", water_assets("sql", "--project", project, "FROM scenes LIMIT 5").seconds, at_most=1)


def show(label: str, cost: Cost, dates: int) -> None:
    each = f"{cost.seconds / dates:7.2f} s a date" if dates else ""
    print(f"  {label:<38}{cost.seconds:8.1f} s {cost.peak_mb:7.0f} MB {each}", flush=True)


def judge(label: str, value: float, at_most: float | None = None, at_least: float | None = None) -> None:
    target = f"at most {at_most}" if at_most else f"at least {at_least}" if at_least else ""
    verdict = "met" if (at_least or 0) <= value <= (at_most or value) else "MISSED"
    print(f"    {label:<36}{value:8.2f}   {f'target {target}: {verdict}' if target else ''}", flush=True)


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--side-px", default=5916, show_default=True)
@click.option("--folder", type=click.Path(file_okay=False, path_type=Path), help="Keep the scenes here between runs.")
@click.option("--peers-python", type=click.Path(exists=True, path_type=Path), help="The peers' own interpreter.")
def main(parts: tuple[str, ...], side_px: int, folder: Path | None, peers_python: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        bench = Bench(folder or Path(scratch), side_px, peers_python)
        for part in parts or PARTS:
            print(f"{part}, simulated scenes of {side_px:,} pixels a side", flush=True)
            getattr(bench, part.replace("-", "_"))()


main()
