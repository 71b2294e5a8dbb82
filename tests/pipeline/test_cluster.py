"""A real Dask scheduler and two workers on loopback. The scenes are simulated."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

from tests.support.projects import digests, run_project
from tests.support.servers import free_port, running, wait_for
from water_assets import compute
from water_assets.demo import write_demo
from water_assets.errors import UserError

DASK = (sys.executable, "-m", "dask")


def on_cluster(folder, address):
    write_demo(folder)
    with (folder / "water.toml").open("a") as file:
        file.write(f'\n[compute]\nscheduler = "{address}"\nblock_px = 192\n')


def test_the_maps_equal_the_local_ones_though_a_worker_is_killed_mid_run(tmp_path, demo):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    on_cluster(tmp_path / "demo", address)
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(running(*DASK, "scheduler", "--port", port, *loopback, cwd=tmp_path))
        worker = (*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *loopback)
        workers = [stack.enter_context(running(*worker, "--name", name, cwd=tmp_path)) for name in ("first", "second")]
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        def blocks_done():
            return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        outcome = stack.enter_context(ThreadPoolExecutor(1)).submit(run_project, tmp_path / "demo")
        wait_for(lambda: min(blocks_done()) > 5 or outcome.done(), "both workers to work")
        assert not outcome.done(), outcome.result()
        workers[0].kill()
        assert not outcome.result().failures
    assert digests(tmp_path / "demo") == digests(demo)


def test_a_scheduler_that_is_not_there_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(compute, "CONNECT_TIMEOUT_S", 0.5)
    on_cluster(tmp_path / "demo", f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(UserError, match=r"no Dask scheduler answers at tcp://127.0.0.1"):
        run_project(tmp_path / "demo")
