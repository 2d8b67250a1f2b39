"""How far a run has come, as the live view, a pipe and run.log show it."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from simopt.outcome import Status
from simopt.problem import Objective
from simopt.study.task import Task
from simopt.units import show_duration

_FAR_SLOWER = 10
_NEVER_SLOW = 5.0  # seconds
_SAMPLES = 101


@dataclass(frozen=True, kw_only=True)
class Progress:
    evaluations: int
    budget: int | None
    share: float  # of the budget or of max_time, whichever is further on
    elapsed: float
    left: float | None
    busy: int
    workers: int
    counts: dict[Status, int]
    front: int
    best: list[tuple[Objective, float]]
    state: str  # empty unless paused or stopping

    @property
    def count(self) -> str:
        return f"{self.evaluations:,}/{self.budget:,}" if self.budget else f"{self.evaluations:,}"

    @property
    def timing(self) -> str:
        left = "" if self.left is None else f", about {show_duration(max(self.left, 1))} left"
        return f"{show_duration(max(round(self.elapsed), 0))} so far{left}"

    def __str__(self) -> str:
        counts = ", ".join(f"{n:,} {status.value}" for status, n in self.counts.items() if n)
        best = ", ".join(f"{goal.name} {value:.6g}" for goal, value in self.best)
        parts = (
            f"{self.count} evaluations" + (f" ({counts})" if counts else ""),
            self.timing,
            f"{self.busy}/{self.workers} workers busy",
            f"front {self.front:,}",
            best and f"best {best}",
            self.state,
        )
        return "; ".join(filter(None, parts))


class Viewer(Protocol):
    """No method may block or raise."""

    def tell(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def show(self, progress: Progress) -> None: ...


class Pace:
    """Knows how long a simulation usually takes."""

    def __init__(self) -> None:
        self.seconds: deque[float] = deque(maxlen=_SAMPLES)

    def stragglers(self, running: Iterable[Task], now: float) -> Iterator[str]:
        """Point out, once each, the simulations that are far slower than the rest."""
        if not self.seconds:
            return
        usual = statistics.median(self.seconds)
        limit = max(_FAR_SLOWER * usual, 2 * max(self.seconds), _NEVER_SLOW)
        for task in running:
            if not task.is_known_slow and now - task.began > limit:
                task.is_known_slow = True
                yield (
                    f"Evaluation {task.id} is far slower than the rest: it has run for "
                    f"{show_duration(now - task.began)}, and most take {show_duration(usual)}. "
                    f"If it hangs, set `timeout` in [simulator]. Its folder is {task.folder}"
                )
