"""Where jobs run: in this process, in local ones, or on a Dask cluster."""

import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack
from typing import Any

from loky import ProcessPoolExecutor, cpu_count

from bayesmort.backtesting.jobs import Job, Outcome, failure

Finished = Generator[tuple[str, Outcome], None, None]
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's compiler is not safe in several threads
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IDLE = 10  # seconds after which a process without work ends, as it must if the study is killed


def locally(jobs: dict[str, Job], workers: int | None) -> Finished:
    """Each process has a pool of its own, so one that dies takes only its own job with it."""
    if workers == 1:
        yield from ((key, job.run(cpu_count())) for key, job in jobs.items())
        return
    waiting, count = list(jobs)[::-1], min(workers or cpu_count(), len(jobs))
    running: dict[Any, tuple[str, Any]] = {}
    idle: list[Any] = []
    try:
        while waiting or running:
            while waiting and len(running) < count:
                pool = (
                    idle.pop() if idle else ProcessPoolExecutor(1, timeout=_IDLE, env=_ONE_THREAD)
                )
                key = waiting.pop()
                running[pool.submit(jobs[key].run, max(cpu_count() // count, 1))] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if cause := future.exception():
                    pool.shutdown(kill_workers=True)
                else:
                    idle.append(pool)
                yield key, failure(cause) if cause else future.result()
    finally:
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown(kill_workers=True)


def on_dask(jobs: dict[str, Job], client: Any) -> Finished:
    """`client` is a Dask client, or a scheduler's address."""
    try:
        import distributed
    except ImportError:
        raise ValueError("A cluster needs Dask: pip install 'bayesmort[dask]'.") from None
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(distributed.Client(client, set_as_default=False))
        futures = {client.submit(_on_worker, job, pure=False): key for key, job in jobs.items()}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as cause:  # the workers that took the job all died
                    outcome = failure(cause)
                yield futures[future], outcome
        finally:
            client.cancel(list(futures))


def _on_worker(job: Job) -> Outcome:
    """A worker runs one job at a time, with a chain in each of its threads."""
    from distributed import get_worker

    with _ONE_AT_A_TIME:
        return job.run(get_worker().state.nthreads)
