"""How busy simopt keeps a cluster: `python -m benchmarks.cluster [real] [virtual]`.

real: `simopt run --scheduler` on a Dask cluster on loopback, 32 slots and 1 s simulations.
virtual: 256 and 1,024 workers and one-minute simulations, on a clock that also runs while the
solver thinks. Run together, they give the rate at which the one coordinator is the limit.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks.clock import drive, log_normal
from benchmarks.suite.problems import load
from simopt.journal import JOURNAL, read_journal
from simopt.solver import Options, Space, create_solver

WORKERS, THREADS, ROUNDS = 4, 8, 40
SLOTS = WORKERS * THREADS
NAMES = [f"x{i}" for i in range(1, 9)]
ZDT1 = """#!/bin/sh
sleep 1
awk '{ for (i = 2; i <= NF; i++) s += $i; g = 1 + 9 * s / (NF - 1)
       printf "%.17g %.17g\\n", $1, g * (1 - sqrt($1 / g)) }' "$1"
"""


def write_spec(folder: Path) -> Path:
    (folder / "zdt1").write_text(ZDT1)
    (folder / "zdt1").chmod(0o755)
    lines = ["[simulator]", 'command = "./zdt1 {{input}}"']
    lines += [f'[[variables]]\nname = "{name}"\nlower = 0\nupper = 1' for name in NAMES]
    lines += [f'[[objectives]]\nname = "f{i}"\ncolumn = {i}' for i in (1, 2)]
    (folder / "spec.toml").write_text("\n".join(lines))
    return folder / "spec.toml"


@contextmanager
def loopback_cluster(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    """Yield the scheduler's address and process."""
    from distributed import Client

    file = str(folder / "scheduler.json")
    options = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    options += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(role: str, *more: str) -> int:
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *more]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process.pid

        scheduler = psutil.Process(start("scheduler", "--port", "0"))
        for i in range(WORKERS):
            start(
                "worker", "--no-nanny", f"--nthreads={THREADS}", f"--local-directory={folder}/{i}"
            )
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(WORKERS, timeout=120)
            address = client.scheduler.address
        yield address, scheduler


def sample(run: psutil.Popen, scheduler: psutil.Process, journal: Path, count: int) -> list[float]:
    """Wait for `count` records, then return their number and the CPU seconds spent so far."""
    while (done := journal.exists() and journal.read_bytes().count(b"\n")) < count:
        assert run.poll() is None, "simopt stopped early"
        time.sleep(0.5)
    main = next(t.user_time + t.system_time for t in run.threads() if t.id == run.pid)
    return [done, main, sum(run.cpu_times()[:2]) - main, sum(scheduler.cpu_times()[:2])]


def real() -> float:
    """Return the coordinator's CPU seconds per evaluation for talking to Dask."""
    budget = SLOTS * ROUNDS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        journal = folder / "spec.run" / JOURNAL
        with loopback_cluster(folder) as (address, scheduler):
            command = [sys.executable, "-m", "simopt", "run", str(write_spec(folder)), "--quiet"]
            command += ["--scheduler", address, "--max-evaluations", str(budget)]
            with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
                first = sample(run, scheduler, journal, 2 * SLOTS)
                last = sample(run, scheduler, journal, budget - 2 * SLOTS)
        done = list(read_journal(journal).evaluations.values())
    assert len(done) == budget and all(len(e.outputs) == 2 for e in done)
    span = max(e.started + e.seconds for e in done) - min(e.started for e in done)
    print(f"{SLOTS} slots, {budget:,} simulations of 1 s in {span:.1f} s:")
    print(f"  busy {sum(e.seconds for e in done) / (SLOTS * span):.1%} of the time", end="")
    print(f" ({budget / (SLOTS * span):.1%} counting only the second that each sleeps)")
    count, *spent = np.subtract(last, first)
    loop, dask, scheduling = (float(seconds / count) for seconds in spent)
    print(f"  CPU per evaluation: solver, loop and journal {loop * 1e3:.1f} ms,", end="")
    print(f" Dask client and folders {dask * 1e3:.1f} ms, scheduler {scheduling * 1e3:.1f} ms")
    return dask


def virtual(name: str, workers: int, rounds: int, dask: float | None) -> None:
    problem = load(name)
    space = Space.box(problem.lower, problem.upper)
    solver = create_solver(space, problem.q, problem.m, Options(), workers=workers)
    durations: list[float] = []
    draw = log_normal(60.0)

    def duration() -> float:
        durations.append(draw())
        return durations[-1]

    trace = drive(
        solver,
        problem.evaluate,
        workers * rounds,
        workers=workers,
        duration=duration,
        count_cpu=True,
    )
    # Once the budget is handed out, workers fall idle whatever the coordinator does.
    ids = np.argsort([candidate.id for candidate, _ in trace.evaluations])
    ends = np.array(trace.ended_at)[ids]
    starts = ends - durations
    busy = (np.minimum(ends, starts.max()) - starts).sum() / (workers * starts.max())
    half = len(ends) // 2
    cost = (trace.cpu - trace.cpu_so_far[half]) / (len(ends) - half - workers)
    limit = f"{1 / (cost + (dask or 0)):.0f} evaluations/s" + ("" if dask else " (solver alone)")
    print(f"{name}, {workers:,} workers, {len(ends):,} evaluations: busy {busy:.1%};", end="")
    print(f" solver {cost * 1e3:.1f} ms per evaluation in the second half; limit {limit}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="real|virtual", default=["real", "virtual"])
    parser.add_argument("--problems", nargs="+", default=["zdt1"])
    parser.add_argument("--rounds", type=int, default=10, help="evaluations per virtual worker")
    arguments = parser.parse_args()
    dask = real() if "real" in arguments.parts else None
    if "virtual" in arguments.parts:
        for name in arguments.problems:
            for workers in (256, 1024):
                virtual(name, workers, arguments.rounds, dask)


if __name__ == "__main__":
    main()
