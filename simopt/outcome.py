"""What is asked of a worker, and what comes back."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

Design = dict[str, int | float | str]
"""Each variable's value by name, in spec order, exactly as the simulator gets it."""


class Status(str, Enum):
    """A design's verdict, as the result files name it."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
    TIMEOUT = "timeout"


class Ending(str, Enum):
    """How one attempt ended, before limits are applied to its outputs."""

    READ = "read"  # every output that feeds an objective or a constraint is a finite number
    REJECTED = "rejected"  # the simulator's own verdict: fail_on, a failure value, a NaN
    UNREADABLE = "unreadable"  # a normal exit, but an output is missing or garbled
    CRASHED = "crashed"  # a bad exit status, a signal, the memory limit, an exception
    TIMEOUT = "timeout"
    RETRY = "retry"  # retry_on matched, so the attempt does not count
    BROKEN = "broken"  # the machine's fault, not the design's: no program, a full disk
    INTERRUPTED = "interrupted"  # ended by simopt or with its worker; nobody is blamed


@dataclass(frozen=True)
class Job:
    """One attempt at one design."""

    eval_id: int
    design: Design
    folder: Path | None = None  # not yet made; None for a Python function


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one attempt gave."""

    ending: Ending
    outputs: dict[str, float] = field(default_factory=dict)  # as read; finite values only
    kind: str = ""  # a short label that like failures share, such as "exit status 3"
    reason: str = ""  # one line about this failure
    tail: str = ""  # the simulator's last lines, for a failure
    setup_hint: str = ""  # cause and mend, where the simulator's words point to a broken set-up
    signal: int | None = None  # the signal that ended the simulator
    started: float = 0.0  # seconds since the epoch
    seconds: float = 0.0
    worker: str = ""  # the slot, with its host on a cluster
    error: BaseException | None = None  # what a Python function raised
