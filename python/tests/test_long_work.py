"""Long work leaves Python free, shows its progress and can be stopped."""

import multiprocessing
import os
import signal
import threading
import time

import pytest

import petribound

# No run reaches this precision soon, so the work goes on until it is stopped.
ENDLESS = {"precision": 1e-4, "max_firings": 1e15}


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work(router):
    has_begun = threading.Event()
    presser = threading.Thread(target=lambda: has_begun.wait() and press_ctrl_c(), daemon=True)
    presser.start()
    with pytest.raises(KeyboardInterrupt):
        petribound.simulate(router, **ENDLESS, progress=lambda _: has_begun.set())


def test_ctrl_c_does_not_wait_for_a_drawing():
    # A ring with many chords takes seconds to lay out.
    lines = [
        f"place p{n} = {int(n % 9 == 0)}\ntimed t{n}: p{n} -> p{(n + 1) % 1400} + p{n * 17 % 1400}, mean 1"
        for n in range(1400)
    ]
    model = petribound.parse("\n".join(lines))
    threading.Timer(0.3, press_ctrl_c).start()
    start = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        petribound.draw(model)
    assert time.process_time() - start < 0.8


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
@pytest.mark.parametrize("read", [petribound.load, petribound.merge, petribound.sharpe])
def test_ctrl_c_does_not_wait_for_a_file(read, tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    has_returned = threading.Event()

    def stall():
        with pipe.open("w"):
            press_ctrl_c()
            has_returned.wait(20)

    writer = threading.Thread(target=stall, daemon=True)
    writer.start()
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        read(pipe)
    has_returned.set()
    assert time.monotonic() - start < 20


def test_ctrl_c_keeps_the_best_design_so_far():
    costs = []

    def watch(progress):
        if progress.best_cost is not None:
            costs.append(progress.best_cost)
            press_ctrl_c()

    with pytest.raises(petribound.Interrupted) as caught:
        petribound.optimize(petribound.example("call-centre"), progress=watch)
    assert caught.value.result.proof == "best_found"
    assert caught.value.result.cost <= costs[0]


def test_progress_is_written_and_then_cleared(router, capsys):
    with pytest.raises(petribound.NoAnswerError):
        petribound.simulate(router, **ENDLESS, time_limit=2, progress=True)
    written = capsys.readouterr().err
    assert "firings" in written
    assert written.endswith(" \r")


def throughput(model):
    return petribound.solve(model).throughput["arrive"]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_forked_process_has_threads_of_its_own(router):
    here = throughput(router)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(throughput, [router]).get(timeout=600) == here
