"""What to run next: a new design, one that is owed another go, or a check of the machine."""

import math
import time
from collections import deque
from collections.abc import Iterator
from itertools import takewhile

from simopt.journal import Evaluation
from simopt.study import resume
from simopt.study.ledger import Ledger
from simopt.study.log import Log, last_lines
from simopt.study.pause import Pause
from simopt.study.plan import Plan
from simopt.study.search import Search
from simopt.study.suspicion import Suspicion
from simopt.study.task import Task


class Agenda:
    """Verdicts, with the tasks that run or wait, never exceed the budget."""

    def __init__(self, plan: Plan, ledger: Ledger, log: Log) -> None:
        self._plan, self._ledger, self._log = plan, ledger, log
        self.search = Search(plan, ledger.journal)
        self.suspicion = Suspicion(ledger.journal, plan.would_repeat, plan.max_evaluations)
        self.running: dict[int, Task] = {}
        self.pause: Pause | None = None
        self._waiting = deque(map(self._task, resume.owed(ledger.journal, plan)))
        self._check: Task | None = None  # the one that is running
        self._era = 0
        self._is_dry = False  # the solver has no more to ask
        if plan.spec:
            self.excuse(self.suspicion.left_in_doubt())

    @property
    def is_budget_used(self) -> bool:
        verdicts = len(self._ledger.journal.evaluations)
        return verdicts + self._pending >= (self._plan.max_evaluations or math.inf)

    @property
    def is_done(self) -> bool:
        return self._is_at_end and not self._needs_last_check

    @property
    def next_wake(self) -> float:
        """When, by time.monotonic(), a task that is backing off falls due."""
        now = time.monotonic()
        times = [self.pause.next_trial] if self.pause else [t.not_before for t in self._backing_off]
        return min((t for t in times if t > now), default=math.inf)

    def next_task(self, capacity: int) -> Task | None:
        if len(self.running) >= capacity:
            return None
        task = self._trial(self.pause) if self.pause else self._usual_task(capacity)
        if task:
            task.submitted, task.era, task.began = self.suspicion.tick, self._era, time.monotonic()
            task.folder = self._ledger.new_folder(task.id)
            self.running[task.id] = task
            self._check = task if task.is_check else self._check
        return task

    def finish(self, eval_id: int) -> Task:
        task = self.running.pop(eval_id)
        if task is self._check:
            self._check = None
        return task

    def put_back(self, task: Task) -> None:
        if task.refusals and not self.pause:
            self._waiting.appendleft(task)
        else:
            self._waiting.append(task)

    def is_current(self, task: Task) -> bool:
        """Tell whether no outage has begun or ended since the task was submitted."""
        return task.era == self._era

    def begin_outage(self, failure: Evaluation) -> None:
        self._era += 1
        self._is_dry = False
        if self.suspicion.can_check:
            cause = f"a design that once succeeded now fails ({failure.reason})"
        else:
            cause = f"every attempt is refused ({failure.reason})"
        self.pause = Pause(cause + last_lines(failure), self._ledger, self._log)
        self.excuse(self.suspicion.suspects)

    def end_outage(self) -> None:
        if self.pause:
            self.pause.end()
            self.pause = None
            self._era += 1
            for task in self._waiting:
                task.pardon()

    def excuse(self, ids: list[int]) -> None:
        """Withdraw failures that were the machine's, and give their designs another go."""
        self.suspicion.acquit(ids)
        if withdrawn := self._ledger.withdraw(ids, "outage"):
            self._waiting.extend(map(self._task, withdrawn))
            self.search.forget()

    @property
    def _pending(self) -> int:
        return len(self.running) - (self._check is not None) + len(self._waiting)

    @property
    def _backing_off(self) -> Iterator[Task]:
        """Refused tasks wait at the front, so that a long queue behind them is never scanned."""
        return takewhile(lambda task: task.refusals, self._waiting)

    @property
    def _is_at_end(self) -> bool:
        is_busy = self.running or self._waiting or self.pause
        return not is_busy and (self._is_dry or self.is_budget_used)

    @property
    def _can_check(self) -> bool:
        # A Python function is called once for each design: a silent pause would look like a hang.
        return bool(self._plan.spec) and self.suspicion.can_check and not self._check

    @property
    def _needs_last_check(self) -> bool:
        return self._is_at_end and bool(self.suspicion.suspects) and self._can_check

    def _usual_task(self, capacity: int) -> Task | None:
        now, vouched = time.monotonic(), self.suspicion.vouched
        is_refused = any(task.calls_for_check(vouched) for task in self._backing_off)
        if self._can_check and (is_refused or self.suspicion.calls_for_check):
            return self._check_task()
        if task := next((task for task in self._waiting if task.not_before <= now), None):
            self._waiting.remove(task)
            return task
        # A task that is backing off keeps its slot, or refusals would draw in ever more designs.
        if len(self.running) + len(self._waiting) < capacity and (task := self._new_task()):
            return task
        return self._check_task() if self._needs_last_check else None

    def _trial(self, pause: Pause) -> Task | None:
        """Try good designs, and now and then another, in case the good ones are to blame."""
        if any(map(self.is_current, self.running.values())) or time.monotonic() < pause.next_trial:
            return None
        is_others_turn = pause.failed_trials % 3 == 2
        if self._can_check and not (is_others_turn and self._waiting):
            return self._check_task()
        wants_new = not self._can_check and (is_others_turn or not self._waiting)
        if wants_new and (task := self._new_task()):
            return task
        return self._waiting.popleft() if self._waiting else None

    def _new_task(self) -> Task | None:
        if self.is_budget_used or self._is_dry:
            return None
        if candidate := self.search.ask(self._pending):
            return Task(candidate, self._plan.problem.design(candidate.x))
        self._is_dry = not self._pending
        return None

    def _task(self, record: Evaluation) -> Task:
        candidate = self.search.candidate(record)
        return Task(candidate, self._plan.problem.design(candidate.x))

    def _check_task(self) -> Task:
        good = self.suspicion.good_design()
        self._log.write(f"Checking the machine with evaluation {good.id}, which once succeeded.")
        return Task(self.search.candidate(good), good.design, is_check=True)
