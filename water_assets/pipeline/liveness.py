"""Telling runs that were killed from runs that are alive. Dagster would wait for the former for ever."""

import time
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from water_assets.pipeline.instance import instance_folder
from water_assets.project import Project

LONGEST_START_S = 300
_UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_held: dict[str, FileLock] = {}


def mark_alive(project: Project, run_id: str) -> None:
    """Hold a lock for this run until the process ends."""
    if run_id not in _held:
        _held[run_id] = FileLock(_folder(project) / f"{run_id}.lock", thread_local=False)
        _held[run_id].acquire()


def fail_dead_runs(project: Project, instance: dg.DagsterInstance) -> int:
    locks = {path.stem: _is_held(path) for path in _folder(project).glob("*.lock")}
    dead = [
        record.dagster_run
        for record in instance.get_run_records(dg.RunsFilter(statuses=_UNDER_WAY))
        if not locks.get(record.dagster_run.run_id, time.time() - record.update_timestamp.timestamp() < LONGEST_START_S)
    ]
    for run in dead:
        instance.report_run_failed(run, "The run's process has ended. The next run takes up what it left undone.")
    for run_id in (run_id for run_id, held in locks.items() if not held):
        (_folder(project) / f"{run_id}.lock").unlink(missing_ok=True)
    return len(dead)


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False, preserve_lock_file=True):
            return False
    except Timeout:
        return True


def _folder(project: Project) -> Path:
    return instance_folder(project) / "alive"
