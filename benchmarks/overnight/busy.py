"""How busy the default solver keeps its workers, on subprocesses that sleep for 1 s on average.

Times are log-normal with σ = 0.6. Busy time is the time that they were told to sleep, so the cost
of starting and reading a simulation counts as idle.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.overnight.rig import launch, write_spec
from simopt.journal import JOURNAL, read_journal

SIGMA = 0.6
SCRIPT = 'read seconds < "$here/sleeps/$1"; sleep $seconds; echo $2'


def measure(folder: Path, workers: int, rounds: int) -> None:
    budget = workers * rounds
    sleeps = np.random.default_rng(0).lognormal(-(SIGMA**2) / 2, SIGMA, budget + 1).round(3)
    (folder / "sleeps").mkdir()
    for eval_id, seconds in enumerate(sleeps):
        (folder / f"sleeps/{eval_id}").write_text(f"{seconds}\n")
    launch(write_spec(folder, SCRIPT), workers=workers, max_evaluations=budget).wait()
    records = read_journal(folder / "spec.run" / JOURNAL).evaluations.values()
    ends = np.array([record.started + record.seconds for record in records])
    lengths = sleeps[[record.id for record in records]]
    first, last = min(r.started for r in records), max(r.started for r in records)
    fed = np.clip(last - (ends - lengths), 0, lengths).sum() / (workers * (last - first))
    whole = lengths.sum() / (workers * (ends.max() - first))
    print(
        f"{workers:3} workers, {budget:,} evaluations: {fed:.1%} busy until the last one starts, "
        f"{whole:.1%} until it ends",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", nargs="+", type=int, default=[8, 16, 32])
    parser.add_argument("--rounds", type=int, default=80, help="evaluations for each worker")
    arguments = parser.parse_args()
    for workers in arguments.workers:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), workers, arguments.rounds)


if __name__ == "__main__":
    main()
