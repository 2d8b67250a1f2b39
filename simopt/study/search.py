"""The solver, in the user's terms, and built again from the journal when verdicts are withdrawn."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from simopt.journal import Evaluation, Journal
from simopt.outcome import Ending
from simopt.solver import Candidate, Solver, Values, create_solver
from simopt.study.plan import Plan
from simopt.study.signals import ENDING_SIGNALS

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Search:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan = plan
        self._journal = journal
        self._solver: Solver | None = None
        self._executor: Any = None
        self._blas: list[Any] = []

    @property
    def stop_reason(self) -> str | None:
        return self._solver.stop_reason if self._solver else None

    def ask(self, pending: int) -> Candidate | None:
        """Return a new candidate, if there is one now. A new solver first waits for all pending."""
        if self._solver is None:
            if pending:
                return None
            self._solver = self._restored()
        with self._one_thread():
            return self._solver.ask()

    def tell(self, candidate: Candidate, verdict: Evaluation) -> None:
        if self._solver:
            with self._one_thread():
                self._solver.tell(candidate, self._values(verdict))

    def forget(self) -> None:
        """Drop a solver that was told something untrue."""
        self._solver = None

    def candidate(self, record: Evaluation) -> Candidate:
        return Candidate(record.id, self.plan.problem.point(record.design), record.note)

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    @contextmanager
    def _one_thread(self) -> Iterator[None]:
        """Limit BLAS for the solver alone: a Python function in this process keeps its threads."""
        before = [(library, library.get_num_threads()) for library in self._blas]
        for library, _ in before:
            library.set_num_threads(1)
        try:
            yield
        finally:
            for library, threads in before:
                library.set_num_threads(threads)

    def _values(self, verdict: Evaluation) -> Values | None:
        return self.plan.problem.values(verdict.outputs) if verdict.ending is Ending.READ else None

    def _restored(self) -> Solver:
        plan, problem = self.plan, self.plan.problem
        solver = create_solver(
            problem.space(),
            problem.q,
            problem.m,
            plan.options,
            starts=[problem.point(design) for design in plan.starts],
            seed=plan.seed,
            workers=plan.workers,
            executor=self._model_builders(),
        )
        self._blas = ThreadpoolController().select(user_api="blas").lib_controllers  # now loaded
        if verdicts := self._journal.evaluations.values():
            with self._one_thread():
                solver.restore([(self.candidate(e), self._values(e)) for e in verdicts])
        return solver

    def _model_builders(self) -> Executor | None:
        if self.plan.options.wants_executor and not self._executor:
            import loky

            self._executor = loky.ProcessPoolExecutor(
                min(self.plan.workers, loky.cpu_count()),
                initializer=_follow_parent,
                env=_ONE_THREAD,
            )
        executor: Executor | None = self._executor
        return executor


def _follow_parent() -> None:
    """Make a model builder ignore the terminal's signals, and end when simopt does."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(0)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
