import importlib
import logging
import os
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from rtengine import Error
from rtengine._queue import queue as queue_module
from rtengine._queue.progress import report_progress
from rtengine._queue.queue import Cancelled, Crashed, Priority, Queue
from tests.support import wait_until


@pytest.fixture
def queue():
    with closing(Queue(workers=1)) as queue:
        yield queue


def hold(queue, gate):
    """A job that keeps the render lane busy until the file `gate` exists."""

    def wait():
        report_progress(0.25)
        try:
            while not gate.exists():
                time.sleep(0.01)
        finally:
            gate.with_suffix(".cleaned").touch()

    job = queue.submit(wait)
    wait_until(lambda: job.progress == 0.25, "the job's progress")
    return job


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_jobs_share_one_other_process_of_lower_priority_and_may_print(queue):
    pids = [queue.submit(lambda: print("noise") or os.getpid()).result() for _ in range(3)]
    assert len(set(pids)) == 1 and pids[0] != os.getpid()
    if hasattr(os, "nice"):
        assert psutil.Process(pids[0]).nice() == min(19, os.nice(0) + 10)


def test_a_decks_render_goes_before_batch_work_and_short_work_waits_for_neither(queue, tmp_path):
    hold(queue, tmp_path / "gate")
    batch, deck = (queue.submit(time.monotonic_ns, priority=kind) for kind in (Priority.BATCH, Priority.RENDER))
    for priority in (Priority.DECODE, Priority.LIVE, Priority.DECK):
        assert queue.submit(abs, -2, priority=priority).result() == 2
    assert not (batch.done() or deck.done())
    (tmp_path / "gate").touch()
    assert deck.result() < batch.result()


def test_a_newer_job_replaces_one_with_its_key(queue, tmp_path):
    hold(queue, tmp_path / "gate")
    older, newer = (queue.submit((tmp_path / name).touch, key="setting") for name in ("older", "newer"))
    (tmp_path / "gate").touch()
    newer.result()
    with pytest.raises(Cancelled):
        older.result()
    assert (tmp_path / "newer").exists() and not (tmp_path / "older").exists()


def test_a_running_job_is_cancelled_and_may_clean_up(queue, tmp_path):
    job = hold(queue, tmp_path / "gate")
    pid = job.pid
    job.cancel()
    assert job.state == "cancelled"
    assert queue.submit(abs, -1).result() == 1
    assert gone(pid) and (tmp_path / "gate.cleaned").exists()


def test_a_killed_worker_costs_a_retry_and_a_second_death_is_reported(queue, tmp_path):
    job = hold(queue, tmp_path / "gate")
    psutil.Process(job.pid).kill()
    (tmp_path / "gate").touch()
    assert job.result() is None

    def die():
        with (tmp_path / "attempts").open("a") as file:
            file.write("x")
        os._exit(3)

    doomed, next_one = queue.submit(die), queue.submit(abs, -1)
    with pytest.raises(Crashed, match=r"died twice \(status 3\)"):
        doomed.result()
    assert ((tmp_path / "attempts").read_text(), next_one.result()) == ("xx", 1)


def test_failures_and_warnings_come_back_as_lines(queue, caplog):
    def mistake():
        logging.getLogger("rtengine").warning("careful")
        raise Error("wrong; mend it")

    with pytest.raises(Error, match=r"^wrong; mend it$"):
        queue.submit(mistake).result()
    assert caplog.messages == ["careful"]
    with pytest.raises(Error, match=r"^ZeroDivisionError: .* at .*test_queue.py:\d+"):
        queue.submit(lambda: 1 / 0).result()


def test_a_worker_that_is_already_running_follows_the_programs_folder_and_import_path(queue, tmp_path, monkeypatch):
    pid = queue.submit(os.getpid).result()
    (tmp_path / "latecomer.py").write_text("def read(name): return open(name).read()")
    (tmp_path / "note").write_text("here")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert queue.submit(importlib.import_module("latecomer").read, "note").result() == "here"
    assert queue.submit(os.getpid).result() == pid


@pytest.mark.skipif(sys.platform == "win32", reason="a working folder cannot be removed there")
def test_a_worker_starts_though_the_working_folder_has_gone(queue, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    (folder := tmp_path / "stick").mkdir()
    monkeypatch.chdir(folder)
    folder.rmdir()
    assert queue.submit(abs, -1).result() == 1


def test_an_idle_worker_leaves_and_another_comes_when_needed(monkeypatch):
    monkeypatch.setattr(queue_module, "IDLE_SECONDS", 0.05)
    with closing(Queue()) as queue:
        pid = queue.submit(os.getpid).result()
        wait_until(lambda: gone(pid), "the worker to leave")
        assert queue.submit(os.getpid).result() != pid


def test_a_busy_worker_does_not_outlive_a_killed_parent():
    script = (
        "import os, time; from rtengine._queue.queue import shared_queue as queue\n"
        "pid = queue().submit(os.getpid).result(); job = queue().submit(time.sleep, 500)\n"
        "while job.state == 'waiting': time.sleep(0.01)\n"
        "print(pid, flush=True); job.result()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    wait_until(lambda: gone(worker), "the orphan to end")
