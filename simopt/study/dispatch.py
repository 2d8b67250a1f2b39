"""What to run next, and what each outcome means: a verdict, another go, or an outage."""

import math
import time
from collections import Counter, deque
from collections.abc import Iterator
from itertools import takewhile

from simopt.errors import RunError
from simopt.journal import Attempt, Evaluation
from simopt.outcome import Ending, Outcome
from simopt.study import resume
from simopt.study.ledger import Ledger
from simopt.study.log import Log
from simopt.study.pause import Pause
from simopt.study.plan import Plan
from simopt.study.search import Search
from simopt.study.setup import FirstFailures, describe, disk_is_full, last_lines
from simopt.study.signals import ENDING_SIGNALS
from simopt.study.suspicion import Suspicion
from simopt.study.task import Task

_REFUSALS = (Ending.RETRY, Ending.BROKEN)
_KILLED = ("signal SIGKILL", "signal SIGTERM")
_LOGGED_OF_A_KIND = 3
_FAILURES_TO_WARN = 20
_SIGNAL_LAG = 5.0  # seconds by which a batch system's signal may reach the simulators first


class Dispatcher:
    """Verdicts, with the tasks that run or wait, never exceed the budget."""

    def __init__(self, plan: Plan, ledger: Ledger, log: Log) -> None:
        self._plan, self._ledger, self._log = plan, ledger, log
        self._verdicts = ledger.journal.evaluations
        self.search = Search(plan, ledger.journal)
        self.running: dict[int, Task] = {}
        self.pause: Pause | None = None
        self.fault: RunError | None = None
        self.has_success = ledger.journal.has_success
        self._check: Task | None = None  # the one that is running
        self._era = 0
        self._is_dry = False  # the solver has no more to ask
        self._first_failures = FirstFailures()
        self._kinds: Counter[str] = Counter()
        self._signalled: deque[tuple[float, int]] = deque(maxlen=4096)
        self._suspicion = Suspicion(ledger.journal, plan.would_repeat)
        self._waiting = deque(map(self._task, resume.owed(ledger.journal, plan)))
        if plan.spec:
            self._excuse_last_failures()

    @property
    def is_budget_used(self) -> bool:
        return len(self._verdicts) + self._pending >= (self._plan.max_evaluations or math.inf)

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
            task.submitted, task.era, task.began = self._suspicion.tick, self._era, time.monotonic()
            task.folder = self._ledger.new_folder(task.id)
            self.running[task.id] = task
            self._check = task if task.is_check else self._check
        return task

    def take(self, eval_id: int, outcome: Outcome) -> None:
        task = self.running.pop(eval_id)
        ending = outcome.ending
        if task is self._check:
            self._check = None
        is_failure = ending not in (Ending.READ, Ending.INTERRUPTED)
        if is_failure and disk_is_full(outcome, self._ledger.folder):
            self._stop_for_disk(task, outcome)
        elif task.is_check:
            self._take_check(task, outcome)
        elif ending is Ending.READ:
            self._take_success(task, outcome)
        elif ending is Ending.INTERRUPTED:
            self._again(task, outcome, "interrupted")
        elif self.pause or task.era != self._era:
            self._take_in_outage(task, outcome)
        elif ending in _REFUSALS or self._blames_machine(outcome):
            self._take_refusal(task, outcome)
        elif ending in (Ending.CRASHED, Ending.TIMEOUT) and task.crashes < self._plan.retries:
            task.crashes += 1
            self._again(task, outcome, "retries")
        else:
            self._take_failure(task, outcome)

    def excuse_signalled(self, *, also_unexplained: bool) -> None:
        """Withdraw the latest failures if the signal that has now reached simopt caused them."""
        since = time.monotonic() - _SIGNAL_LAG
        ids = [eval_id for when, eval_id in self._signalled if when > since]
        if also_unexplained:  # a simulator may catch the signal, and fail in its own way
            ids += self._suspicion.unfamiliar(since)
        self._ledger.withdraw(list(dict.fromkeys(ids)), "interrupted")

    def diagnosis(self, *, final: bool = False) -> BaseException | None:
        """Return what a run with no success should stop with, if it should."""
        if self.has_success or self._plan.insist:
            return None
        return self._first_failures.diagnosis(final=final)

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
        return bool(self._plan.spec) and self._suspicion.can_check and not self._check

    @property
    def _needs_last_check(self) -> bool:
        return self._is_at_end and bool(self._suspicion.suspects) and self._can_check

    def _excuse_last_failures(self) -> None:
        """The last invocation may have been killed as an outage began, or after its simulators."""
        ids = self._suspicion.suspects
        if not self._suspicion.calls_for_check:
            ids = [i for i in ids if self._verdicts[i].kind in _KILLED]
        self._withdraw(ids)

    def _blames_machine(self, failure: Outcome) -> bool:
        has_hint = bool(failure.setup_hint) and self.has_success
        return has_hint and self._suspicion.trusts_hint(failure.kind)

    def _task(self, record: Evaluation, *, is_check: bool = False) -> Task:
        candidate = self.search.candidate(record)
        return Task(candidate, self._plan.problem.design(candidate.x), is_check)

    def _check_task(self) -> Task:
        good = self._suspicion.good_design()
        self._log.write(f"Checking the machine with evaluation {good.id}, which once succeeded.")
        return Task(self.search.candidate(good), good.design, is_check=True)

    def _usual_task(self, capacity: int) -> Task | None:
        if self.diagnosis():
            return None  # those still running may yet succeed
        now, vouched = time.monotonic(), self._suspicion.vouched
        is_refused = any(task.calls_for_check(vouched) for task in self._backing_off)
        if self._can_check and (is_refused or self._suspicion.calls_for_check):
            return self._check_task()
        if task := next((task for task in self._waiting if task.not_before <= now), None):
            self._waiting.remove(task)
            return task
        # A task that is backing off keeps its slot, or refusals would draw in ever more designs.
        if len(self.running) + len(self._waiting) < capacity and (task := self._new_task()):
            return task
        return self._check_task() if self._needs_last_check else None

    def _new_task(self) -> Task | None:
        if self.is_budget_used or self._is_dry:
            return None
        if candidate := self.search.ask(self._pending):
            return Task(candidate, self._plan.problem.design(candidate.x))
        self._is_dry = not self._pending
        return None

    def _trial(self, pause: Pause) -> Task | None:
        """Try good designs, and now and then another, in case the good ones are to blame."""
        is_trying = any(task.era == self._era for task in self.running.values())
        if is_trying or time.monotonic() < pause.next_trial:
            return None
        is_others_turn = pause.failed_trials % 3 == 2
        if self._can_check and not (is_others_turn and self._waiting):
            return self._check_task()
        wants_new = not self._can_check and (is_others_turn or not self._waiting)
        if wants_new and (task := self._new_task()):
            return task
        return self._waiting.popleft() if self._waiting else None

    def _attempt(self, task: Task, outcome: Outcome, why: str) -> Attempt:
        attempt = Attempt(**task.fields(outcome), why=why)
        self._ledger.attempt(attempt, task.folder)
        return attempt

    def _again(self, task: Task, outcome: Outcome, why: str) -> Attempt:
        if task.refusals and not self.pause:
            self._waiting.appendleft(task)
        else:
            self._waiting.append(task)
        return self._attempt(task, outcome, why)

    def _verdict(self, task: Task, outcome: Outcome) -> Evaluation:
        timeout = self._plan.timeout if outcome.ending is Ending.TIMEOUT else None
        verdict = Evaluation(**task.fields(outcome), timeout=timeout)
        self._ledger.verdict(verdict, task.folder)
        if not self._ledger.fault:
            self.search.tell(task.candidate, verdict)
        return verdict

    def _take_success(self, task: Task, outcome: Outcome) -> None:
        if not (self.has_success or self._plan.insist):
            self._withdraw([failure.id for failure in self._first_failures.hinted])
        self.has_success = True
        self._suspicion.succeeded(self._verdict(task, outcome), task.submitted)
        if task.era == self._era:
            self._end_outage()

    def _take_failure(self, task: Task, outcome: Outcome) -> None:
        failure = self._verdict(task, outcome)
        if outcome.ending not in _REFUSALS:  # those have been checked already
            self._suspicion.failed(failure)
        if outcome.signal in ENDING_SIGNALS:
            self._signalled.append((time.monotonic(), task.id))
        self._kinds[failure.kind] += 1
        if self._kinds[failure.kind] <= _LOGGED_OF_A_KIND:
            self._log.write(describe(failure))
        if not self.has_success:
            self._first_failures.add(failure, outcome.error)
            if self._first_failures.count == _FAILURES_TO_WARN:
                self._log.say(f"No simulation has succeeded yet.\n{describe(failure)}")

    def _take_refusal(self, task: Task, outcome: Outcome) -> None:
        self._suspicion.tick += 1
        task.refuse(self._suspicion.tick, self._suspicion.vouched)
        if task.is_always_refused:
            return self._take_failure(task, outcome)
        why = "retry_on" if outcome.ending is Ending.RETRY else "outage"
        attempt = self._again(task, outcome, why)
        if outcome.ending is Ending.BROKEN and not self.has_success:
            cause = attempt.hint or attempt.reason
            self.fault = RunError(f"the simulator cannot run: {cause}{last_lines(attempt)}")
        elif not self._suspicion.can_check and task.calls_for_check(self._suspicion.vouched):
            self._begin_outage(attempt)
        return None

    def _take_check(self, task: Task, outcome: Outcome) -> None:
        is_current = task.era == self._era
        if is_current and outcome.ending not in (Ending.READ, Ending.INTERRUPTED):
            if self.pause:
                self.pause.trial_failed()
            else:
                self._begin_outage(Evaluation(**task.fields(outcome)))
        self._attempt(task, outcome, "check")
        if is_current and outcome.ending is Ending.READ:
            self._suspicion.check_passed(task.submitted, in_vain=not self.pause)
            self._end_outage()

    def _take_in_outage(self, task: Task, outcome: Outcome) -> None:
        self._again(task, outcome, "outage")
        if self.pause and task.era == self._era:
            if self._suspicion.can_check or outcome.ending in _REFUSALS:
                self.pause.trial_failed()
            else:  # with no good design to try, an ordinary failure is the sign of life
                self._end_outage()

    def _begin_outage(self, failure: Evaluation) -> None:
        self._era += 1
        self._is_dry = False
        if self._suspicion.can_check:
            cause = f"a design that once succeeded now fails ({failure.reason})"
        else:
            cause = f"every attempt is refused ({failure.reason})"
        self.pause = Pause(cause + last_lines(failure), self._ledger, self._log)
        self._withdraw(self._suspicion.suspects)

    def _withdraw(self, ids: list[int]) -> None:
        self._suspicion.acquit(ids)
        if withdrawn := self._ledger.withdraw(ids, "outage"):
            self._waiting.extend(map(self._task, withdrawn))
            self.search.forget()

    def _end_outage(self) -> None:
        if self.pause:
            self.pause.end()
            self.pause = None
            self._era += 1
            for task in self._waiting:
                task.pardon()

    def _stop_for_disk(self, task: Task, outcome: Outcome) -> None:
        self._attempt(task, outcome, "check" if task.is_check else "outage")
        self.fault = RunError(
            f"the disk is full. Evaluation {task.id}: {outcome.reason}\n"
            "No design is blamed. Once there is space, the same command resumes the run."
        )
