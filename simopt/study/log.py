"""run.log, and the notices that also reach the screen."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from simopt.journal import Evaluation
from simopt.text import printable

LOG = "run.log"
_TAIL_LINES = 12


class Log:
    """Lines are few, so the file is opened for each. A full disk is for the journal to report."""

    def __init__(self, folder: Path | None, show: Callable[[str], None] | None = None) -> None:
        self._path = folder and folder / LOG
        self._show = show

    def write(self, text: str) -> None:
        if self._path:
            line = printable(text).replace("\n", "\n    ")
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {line}\n")

    def say(self, text: str) -> None:
        self.write(text)
        if self._show:
            self._show(printable(text))


def describe(failure: Evaluation) -> str:
    return f"Evaluation {failure.id}: {failure.reason}{last_lines(failure)}"


def last_lines(failure: Evaluation) -> str:
    """Quote the simulator, on lines to follow a message."""
    return "".join(f"\n  | {line}" for line in failure.tail.rstrip().splitlines()[-_TAIL_LINES:])
