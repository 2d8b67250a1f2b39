"""When to doubt the machine rather than the designs.

A streak of failures proves nothing where most designs fail. So each failure is weighed by how
rare its sort has been, and an unlikely streak earns a *check*: a good design is run again.
"""

import math
import re
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from simopt.journal import Evaluation, Journal
from simopt.outcome import Ending

_UNLIKELY = -math.log(0.005)
_VERY_UNLIKELY = -math.log(1e-4)
_UNHEARD_OF = -math.log(1e-9)
_LONG_STREAK = 60  # is checked however common failures are
_CHECK_SHARE = 0.02  # of the evaluations, for checks that find nothing wrong
_ADVANCE = 200  # evaluations still to come, whose share may be spent now
_SPARE_CHECKS = 3  # beyond that share for a new sort of failure, and in a run too short for any
_GOOD_DESIGNS = 8  # checks take turns among the latest few, since one may be flaky
_KILLED = ("signal SIGKILL", "signal SIGTERM")
_WORDS = re.compile(r"(?<![\w/.])[A-Za-z]{2,}(?![\w/])")

Sort = tuple[str, bool, str]


class _Suspect(NamedTuple):
    tick: int
    id: int
    sort: Sort
    time: float  # by time.monotonic()


def _sort_of(failure: Evaluation) -> Sort:
    """Return what like failures share: the kind, and a crash's last words without their numbers."""
    last_line = failure.tail.rstrip().rpartition("\n")[2]
    words = "" if failure.ending is Ending.REJECTED else " ".join(_WORDS.findall(last_line)[:8])
    return failure.kind, bool(failure.hint), words


class Suspicion:
    """Holds the failures that no success has yet shown to be their designs' own.

    Time is counted in results. A success vouches only for the time when it was *submitted*: it may
    have had its licence before an outage began.
    """

    def __init__(
        self, journal: Journal, may_repeat: Callable[[Evaluation], bool], budget: int | None
    ) -> None:
        self._budget = budget or math.inf
        self.tick = 0
        self.vouched = -1  # the latest tick at which the machine is known to have worked
        self._suspects: deque[_Suspect] = deque()
        self._good: deque[Evaluation] = deque(maxlen=_GOOD_DESIGNS)
        self._honest: Counter[Sort] = Counter()
        self._cleared = 0  # successes and honest failures
        self._streak = 0
        self._surprise = 0.0
        self._passed_checks = 0
        self._replay(journal, may_repeat)

    @property
    def suspects(self) -> list[int]:
        return [suspect.id for suspect in self._suspects]

    @property
    def can_check(self) -> bool:
        return bool(self._good)

    @property
    def calls_for_check(self) -> bool:
        is_unlikely = self._streak >= 2 and self._surprise > _UNLIKELY
        is_called_for = bool(self._good) and (is_unlikely or self._streak >= _LONG_STREAK)
        return is_called_for and self._passed_checks + 1 <= self._ration()

    def left_in_doubt(self) -> list[int]:
        """Return the last invocation's failures that its end, or an unchecked outage, explains.

        Familiar failures stand, since a kill often finds a harmless streak being checked.
        """
        if self.calls_for_check and (self._is_new_sort or self._surprise > _UNHEARD_OF):
            return self.suspects
        return [s.id for s in self._suspects if s.sort[0] in _KILLED and not self._honest[s.sort]]

    def good_design(self) -> Evaluation:
        """Return the next design to check the machine with."""
        self._good.rotate()
        return self._good[0]

    def failed(self, failure: Evaluation) -> None:
        self.tick += 1
        sort = _sort_of(failure)
        self._suspects.append(_Suspect(self.tick, failure.id, sort, time.monotonic()))
        self._streak += 1
        self._surprise -= math.log((self._honest[sort] + 0.5) / (self._cleared + 1))

    def succeeded(self, success: Evaluation, submitted: int) -> None:
        self._good.append(success)
        self._cleared += 1
        self._vouch(submitted)

    def check_passed(self, submitted: int, *, in_vain: bool) -> None:
        self._passed_checks += in_vain
        self._vouch(submitted)

    def trusts_hint(self, kind: str) -> bool:
        """Tell whether words of a broken set-up count: not once a design has caused the like."""
        return not any(sort[:2] == (kind, True) for sort in self._honest)

    def unfamiliar(self, since: float) -> list[int]:
        """Return the recent suspects of a sort that no design has been shown to cause."""
        return [s.id for s in self._suspects if s.time > since and not self._honest[s.sort]]

    def acquit(self, ids: list[int]) -> None:
        """Drop suspects: the machine was to blame."""
        acquitted = set(ids)
        self._suspects = deque(s for s in self._suspects if s.id not in acquitted)
        self._streak, self._surprise = 0, 0.0

    @property
    def _is_new_sort(self) -> bool:
        return not self._honest[self._suspects[-1].sort]

    def _ration(self) -> float:
        """Return how many checks may be in vain by now. Weak evidence leaves some for strong."""
        evaluations = min(self._cleared + len(self._suspects) + _ADVANCE, self._budget)
        ration = max(_CHECK_SHARE * evaluations - 1, 0)  # one is for the end
        if self._is_new_sort:
            return ration + _SPARE_CHECKS
        if self._surprise > _UNHEARD_OF:
            return max(ration, _SPARE_CHECKS)
        if self._surprise > _VERY_UNLIKELY or self._streak >= _LONG_STREAK:
            return min(ration, 1 + ration * 2 / 3)
        return ration / 2

    def _vouch(self, submitted: int) -> None:
        self.tick += 1
        self.vouched = max(self.vouched, submitted)
        self._streak, self._surprise = 0, 0.0
        while self._suspects and self._suspects[0].tick <= submitted:
            self._honest[self._suspects.popleft().sort] += 1
            self._cleared += 1

    def _replay(self, journal: Journal, may_repeat: Callable[[Evaluation], bool]) -> None:
        verdicts = journal.evaluations.values()
        successes = [e for e in verdicts if e.ending is Ending.READ]
        checks = [a for a in journal.attempts if a.why == "check" and a.ending is Ending.READ]
        self._good.extendleft(islice(filter(may_repeat, reversed(successes)), _GOOD_DESIGNS))
        self._cleared = len(successes)
        self._passed_checks = max(0, len(checks) - len(journal.outages))
        worked = max((e.started for e in (*successes, *checks)), default=-math.inf)
        if journal.end and journal.end.why in ("max_evaluations", "solver"):
            worked = math.inf  # it made its last check, whatever the nodes' clocks say
        failures = [e for e in verdicts if e.ending is not Ending.READ]
        for failure in failures:
            if failure.started + failure.seconds <= worked:
                self._honest[_sort_of(failure)] += 1
                self._cleared += 1
        for failure in failures:
            if failure.started + failure.seconds > worked:
                self.failed(failure)
