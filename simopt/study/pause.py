"""The wait during an outage."""

import time

from simopt.journal import Outage
from simopt.study.ledger import Ledger
from simopt.study.log import Log
from simopt.units import show_duration

_FIRST_WAIT = 0.25
_GROWTH = 1.5
_LONGEST_WAIT = 60.0


class Pause:
    """Trials follow one another with back-off. The first comes at once, and until it too has
    failed nothing is said, since the check may only have been flaky.
    """

    def __init__(self, cause: str, ledger: Ledger, log: Log) -> None:
        self.failed_trials = 0
        self.next_trial = 0.0  # by time.monotonic()
        self._cause, self._ledger, self._log = cause, ledger, log
        self._started = time.time()

    def trial_failed(self) -> None:
        if not self.failed_trials:
            reason = self._cause.partition("\n")[0]
            self._ledger.write(Outage(started=self._started, reason=reason))
            self._log.say(
                f"Outage: {self._cause}\nPaused, and trying again with back-off. "
                "No design is blamed and no budget is spent."
            )
        wait = min(_FIRST_WAIT * _GROWTH ** min(self.failed_trials, 50), _LONGEST_WAIT)
        self.failed_trials += 1
        self.next_trial = time.monotonic() + wait

    def end(self) -> None:
        if self.failed_trials:
            reason, now = self._cause.partition("\n")[0], time.time()
            self._ledger.write(Outage(started=self._started, ended=now, reason=reason))
            length = show_duration(now - self._started)
            self._log.say(f"The outage is over after {length}. Its designs get another go.")
