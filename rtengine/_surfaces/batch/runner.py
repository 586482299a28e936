"""Keeps a queue or a cluster fed with tasks, and hands back each as it ends."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..._engine.offline.files import Outcome, Treatment, process_file
from ..._errors import Error
from ..._queue.queue import Job, Queue
from .bars import Bars
from .cluster import Cluster, ClusterJob
from .plan import Task

_MOST_SUBMITTED = 512
_POLL_SECONDS = 0.05


def run_tasks(
    pool: Queue | Cluster, tasks: Sequence[Task], output: Path, treatment: Treatment, bars: Bars
) -> Iterator[tuple[Task, Outcome | Error]]:
    """A task that fails gives its Error, and the rest go on."""
    waiting = deque(tasks)
    jobs: dict[Task, Job | ClusterJob] = {}
    while waiting or jobs:
        while waiting and len(jobs) < _MOST_SUBMITTED:
            task = waiting.popleft()
            jobs[task] = pool.submit(process_file, task.source, output / task.name, treatment)
        ended = len(tasks) - len(waiting) - len(jobs)
        share = (ended + sum(job.progress for job in jobs.values())) / len(tasks)
        bars.show("all", f"{ended} of {len(tasks)} files", share)
        for task, job in list(jobs.items()):
            if job.done():
                del jobs[task]
                bars.remove(task)
                try:
                    outcome = job.result()
                except Error as error:
                    outcome = error
                yield task, outcome
            elif job.state == "running":
                bars.show(task, task.source.name, job.progress)
        time.sleep(_POLL_SECONDS if jobs else 0)
