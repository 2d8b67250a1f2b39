"""Faults that no search can get round: a broken set-up before any success, and a full disk."""

import os
from pathlib import Path

from simopt.blackbox.verdict import DISK_FULL
from simopt.errors import RunError
from simopt.journal import Evaluation
from simopt.outcome import Ending, Outcome

_HINTED = 3
_UNREAD = 8
_RAISED = 12
_TAIL_LINES = 12
_LEAST_FREE = 2**16


class FirstFailures:
    """Looks for a broken set-up in the failures that come before any success."""

    def __init__(self) -> None:
        self.count = 0
        self.hinted: list[Evaluation] = []
        self._unread: list[Evaluation] = []
        self._raised: list[BaseException] = []

    def add(self, failure: Evaluation, error: BaseException | None) -> None:
        self.count += 1
        if error and len(self._raised) == self.count - 1:
            self._raised.append(error)
        elif failure.hint:
            self.hinted.append(failure)
        elif failure.ending is Ending.UNREADABLE:
            self._unread.append(failure)

    def diagnosis(self, *, final: bool = False) -> BaseException | None:
        """Return what the run should stop with, if it should. `final`: no more will come."""
        if len(self._raised) == self.count >= (1 if final else _RAISED):
            return self._raised[0]
        hinted, unread = len(self.hinted), len(self._unread)
        if hinted >= (1 if final else _HINTED) and 2 * hinted > self.count:
            failure = self.hinted[0]
            advice = f"The set-up looks broken: {failure.hint.rstrip('.')}."
        elif unread >= _UNREAD or (final and unread and unread == self.count):
            failure = self._unread[0]
            advice = "It ends normally, but its output cannot be read; `simopt check` shows why."
        else:
            return None
        return RunError(
            f"no simulation has succeeded, of {self.count}. {advice}\n{describe(failure)}\n"
            "Mend it and run again, which repeats these at no cost to the budget. If this is how "
            "the simulator answers a bad design, set `insist = true` in [run]."
        )


def describe(failure: Evaluation) -> str:
    return f"Evaluation {failure.id}: {failure.reason}{last_lines(failure)}"


def last_lines(failure: Evaluation) -> str:
    """Quote the simulator, on lines to follow a message."""
    return "".join(f"\n  | {line}" for line in failure.tail.rstrip().splitlines()[-_TAIL_LINES:])


def disk_is_full(outcome: Outcome, folder: Path | None) -> bool:
    """Tell whether a failure may be the disk's: many simulators do not say so themselves."""
    if outcome.kind == DISK_FULL:
        return True
    if folder is None:
        return False
    try:
        disk = os.statvfs(folder)
    except OSError:
        return False
    blocks = disk.f_bavail if os.geteuid() else disk.f_bfree
    has_no_room = disk.f_blocks > 0 and blocks * disk.f_frsize < _LEAST_FREE
    return has_no_room or (disk.f_files > 0 and disk.f_favail == 0)
