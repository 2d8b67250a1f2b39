"""A design on its way to a verdict."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simopt.outcome import Design, Outcome
from simopt.solver import Candidate

_REFUSALS_TO_CHECK = 4
_REFUSALS_TO_FAIL = 9
_STRIKES_TO_FAIL = 2


@dataclass(eq=False)
class Task:
    """A *refusal* is an attempt that does not count: `retry_on` matched, or nothing could start."""

    candidate: Candidate
    design: Design
    is_check: bool = False
    folder: Path | None = None
    submitted: int = 0  # in ticks of Suspicion
    era: int = 0  # changes when an outage begins or ends
    began: float = 0.0  # these two by time.monotonic()
    not_before: float = 0.0
    is_known_slow: bool = False
    crashes: int = 0
    refusals: int = 0
    _unexplained: int = 0  # refusals since the machine was last seen to work
    _unexplained_since: int = 0
    _strikes: int = 0

    @property
    def id(self) -> int:
        return self.candidate.id

    def refuse(self, tick: int, vouched: int) -> None:
        """Count a refusal, and back off. It is a strike if others have succeeded in between."""
        if self._unexplained and vouched >= self._unexplained_since:
            self._strikes += 1
            self._unexplained = 0
        if not self._unexplained:
            self._unexplained_since = tick
        self.refusals += 1
        self._unexplained += 1
        self.not_before = time.monotonic() + min(0.025 * 2 ** min(self._unexplained, 11), 30)

    def calls_for_check(self, vouched: int) -> bool:
        return self._unexplained >= _REFUSALS_TO_CHECK and vouched < self._unexplained_since

    @property
    def is_always_refused(self) -> bool:
        return self.refusals >= _REFUSALS_TO_FAIL and self._strikes >= _STRIKES_TO_FAIL

    def pardon(self) -> None:
        """Forget all that an outage may have caused."""
        self.crashes = self.refusals = self._unexplained = self._strikes = 0
        self.not_before = 0.0

    def fields(self, outcome: Outcome) -> dict[str, Any]:
        """Return what the journal records of one attempt."""
        return {
            "id": self.id,
            "design": self.design,
            "ending": outcome.ending,
            "outputs": outcome.outputs,
            "kind": outcome.kind,
            "reason": outcome.reason,
            "tail": outcome.tail,
            "hint": outcome.setup_hint,
            "started": round(outcome.started or time.time(), 6),
            "seconds": round(outcome.seconds, 6),
            "worker": outcome.worker,
            "note": self.candidate.note,
        }
