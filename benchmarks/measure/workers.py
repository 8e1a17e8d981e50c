"""Running jobs side by side, one thread each."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, as_completed


def _pool(workers=None):
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


def in_parallel(function, jobs, workers=None):
    """Results in order, by default from one process for each core."""
    with _pool(workers) as pool:
        yield from pool.map(function, *zip(*jobs, strict=True))


def as_finished(function, jobs, workers=None):
    """Results as soon as each is there."""
    pool = _pool(workers)
    try:
        for future in as_completed([pool.submit(function, *job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
