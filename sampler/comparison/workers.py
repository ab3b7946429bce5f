"""Runs a comparison's jobs in this process, on local cores, or on a Dask cluster.

The runner, which holds the survey, reaches each worker once.
"""

import secrets
import signal
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, as_completed
from typing import Any

from threadpoolctl import threadpool_limits

from sampler._version import __version__
from sampler.comparison.experiment import Job
from sampler.comparison.runner import Outcome, Runner, failure
from sampler.errors import InputError, argument
from sampler.messages import note

# Each job's number and outcome, in the order in which they finish.
Finished = Generator[tuple[int, Outcome], None, None]
# A worker's runners, by name: a cluster may serve several comparisons at once.
_RUNNERS: dict[str, Runner] = {}
_LOCAL_NAME = ""
_DIED = "the worker process died, perhaps for lack of memory"
_IDLE_SECONDS = 30  # after which a local worker with no job ends
_CONNECTING_SECONDS = 15


def run_locally(runner: Runner, jobs: dict[int, Job], workers: int) -> Finished:
    """Run the jobs on local cores, and yield each outcome as it finishes.

    If a worker dies, the first unfinished job is tried alone, and the rest start again.
    """
    if min(workers, len(jobs)) <= 1:
        for number, job in jobs.items():
            yield number, runner(job)
        return
    unfinished = dict(jobs)
    while unfinished:
        try:
            yield from _in_a_pool(runner, unfinished, workers)
        except BrokenExecutor:
            first = next(iter(unfinished))
            alone = {first: unfinished.pop(first)}
            try:
                yield from _in_a_pool(runner, alone, workers=1)
            except BrokenExecutor:
                yield first, failure(_DIED)


def _in_a_pool(runner: Runner, unfinished: dict[int, Job], workers: int) -> Finished:
    """Run the jobs in a pool of processes, taking each out of `unfinished` as it finishes.

    loky, unlike multiprocessing, needs no `if __name__ == "__main__"` in the caller's script.
    """
    import loky

    pool = loky.ProcessPoolExecutor(
        workers,
        timeout=_IDLE_SECONDS,
        initializer=_start_local,
        initargs=(runner,),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        numbers = {
            pool.submit(_run, _LOCAL_NAME, job): number for number, job in unfinished.items()
        }
        for future in as_completed(numbers):
            outcome = future.result()
            number = numbers[future]
            del unfinished[number]
            yield number, outcome
    finally:
        pool.shutdown(kill_workers=True)


def run_on_cluster(runner: Runner, jobs: dict[int, Job], address: str) -> Finished:
    """Run the jobs on the Dask cluster at `address`, with priority for the earlier ones."""
    name = f"sampler-{secrets.token_hex(6)}"
    client = _connect(address)
    with client:
        try:
            client.register_plugin(_delivery(name, runner), name=name)
        except (ImportError, RuntimeError, AttributeError) as error:
            raise InputError(
                f"{argument('scheduler', address)}: {error}; install sampler {__version__} on the "
                "scheduler and every worker"
            ) from None
        try:
            if not client.nthreads():
                note(f"Waiting for a worker. Start one with: dask worker {address}")
            numbers = {
                client.submit(_run, name, job, pure=False, priority=-number): number
                for number, job in jobs.items()
            }
            yield from _gather(client, numbers, address)
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(name)


def _connect(address: str) -> Any:
    """Connect to the Dask scheduler at `address`, and return the client."""
    try:
        import distributed
    except ModuleNotFoundError:
        raise InputError(
            f"{argument('scheduler')} needs Dask; install the extra `cluster`, or: pip install "
            '"dask[distributed]"'
        ) from None
    try:
        return distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{argument('scheduler', address)}: cannot connect ({error}); is `dask scheduler` "
            "running there?"
        ) from None


def _delivery(name: str, runner: Runner) -> Any:
    """A Dask plugin that carries the runner. Its class is defined here because Dask is optional."""
    import distributed

    class Delivery(distributed.WorkerPlugin):
        """The scheduler hands this to every worker, also to one that joins or restarts later."""

        def __init__(self, name: str, runner: Runner) -> None:
            self.name = name
            self.runner = runner
            self.version = __version__

        def setup(self, worker: Any) -> None:
            """Leave the runner with the worker, if that has the same version of sampler."""
            _accept(self.name, self.runner, self.version)

        def teardown(self, worker: Any) -> None:
            """Free the worker's memory of the runner."""
            _forget(self.name)

    return Delivery(name, runner)


def _gather(client: Any, numbers: dict[Any, int], address: str) -> Finished:
    """Wait for Dask's futures. `numbers` has the number of each one's job."""
    import distributed

    completed = distributed.as_completed(
        numbers, with_results=True, raise_errors=False, loop=client.loop
    )
    for future, result in completed:
        if future.status not in ("finished", "error", "lost", "pending"):
            raise InputError(
                f"{argument('scheduler', address)}: the connection was lost; run the same command "
                "to resume"
            )
        if isinstance(result, dict):
            yield numbers[future], result
        else:  # the type of an exception, the exception, and its traceback
            yield numbers[future], failure(f"the worker failed: {result[1]!r}")


# The rest runs in the workers.


def _start_local(runner: Runner) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the main process's business
    _install(_LOCAL_NAME, runner)


def _accept(name: str, runner: Runner, version: str) -> None:
    if version != __version__:
        raise RuntimeError(f"a worker has sampler {__version__}")
    _install(name, runner)


def _install(name: str, runner: Runner) -> None:
    threadpool_limits(1)  # for good, since a worker's threads would undo one another's limits
    _RUNNERS[name] = runner


def _run(name: str, job: Job) -> Outcome:
    return _RUNNERS[name](job)


def _forget(name: str) -> None:
    _RUNNERS.pop(name, None)
