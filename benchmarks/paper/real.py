"""What the virtual clock assumes, measured on real processes."""

import subprocess
import time
import timeit
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np
from loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from benchmarks.clock import checked
from benchmarks.paper.runs import SECONDS, WORKERS, solver_for
from benchmarks.suite.problems import Problem
from simopt.solver import Candidate, Options


def dispatch_seconds() -> float:
    """Return what it costs to send a task of a model's size to a process and get it back."""
    tasks = [np.zeros((90, 8))] * 8
    with ProcessPoolExecutor(2) as pool:
        rounds = timeit.repeat(lambda: list(pool.map(np.sum, tasks)), number=1, repeat=200)
    return min(rounds) / len(tasks)


def sleeping_wall(problem: Problem, options: Options, budget: int) -> float:
    """Return the real time of a run in which each evaluation is a sleeping subprocess."""
    solver = solver_for(problem, options)
    running: dict[Future[int], Candidate] = {}
    started = time.perf_counter()
    with ThreadPoolExecutor(WORKERS) as threads, threadpool_limits(1):
        while True:
            while budget and len(running) < WORKERS and (candidate := solver.ask()):
                running[threads.submit(subprocess.check_call, ["sleep", f"{SECONDS}"])] = candidate
                budget -= 1
            if not running:
                return time.perf_counter() - started
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                candidate = running.pop(future)
                solver.tell(candidate, checked(problem.evaluate(candidate.x)))
