"""The folders that simulations run in: named, then kept or deleted."""

import itertools
import os
import shutil
import stat
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from simopt.journal import Evaluation, Journal
from simopt.outcome import Ending

RUNNING = "running"
KEPT = "evaluations"

SIZE_CAP = 2**30
_LEAST_SIZE = 2**20  # so that the cap also bounds the number of folders
_FAILURES_OF_A_KIND = 3
_FAILURES = 30
_WARNINGS = 3


class Folders:
    """Each attempt runs under running/, by a name never used before; evaluations/ID is what stays.

    A thread does the deleting, which takes long for large folders and on a file server.
    """

    def __init__(self, run: Path, keep: str | None, say: Callable[[str], None]) -> None:
        self._running, self._kept = run / RUNNING, run / KEPT
        self._keep, self._say = keep, say
        self._prefix = os.urandom(2).hex()  # a killed run's simulator may still use its old path
        self._serial = itertools.count(1)
        self._sizes: dict[int, int] = {}
        self._size = 0
        self._failures: Counter[str] = Counter()
        self._deleter = ThreadPoolExecutor(1, thread_name_prefix="delete")
        self._undeleted = 0

    def adopt(self, journal: Journal, front: set[int]) -> None:
        """Take over from earlier invocations: delete what they left running, count what is kept."""
        for folder in _entries(self._running):
            self._delete(folder)
        if self._keep in ("all", "none"):
            return
        for folder in _entries(self._kept):
            verdict = journal.evaluations.get(int(folder.name)) if folder.name.isdecimal() else None
            # Others stay, uncounted: an earlier `keep = "all"` may have asked for them.
            if verdict and self._is_wanted(verdict, verdict.id in front):
                self._count(verdict, _size_of(folder))

    def new(self, eval_id: int) -> Path:
        return self._running / f"{eval_id}-{self._prefix}{next(self._serial)}"

    def settle(self, folder: Path, verdict: Evaluation, *, on_front: bool) -> None:
        """Keep or delete the folder that gave a verdict."""
        if self._keep != "all":
            if self._keep == "none" or not self._is_wanted(verdict, on_front):
                return self._delete(folder)
            size = _size_of(folder)
            if self._size + size > SIZE_CAP:
                return self._delete(folder)
            self._count(verdict, size)
        return self._move(folder, str(verdict.id))

    def discard(self, folder: Path) -> None:
        """Deal with the folder of an attempt that gave no verdict."""
        if self._keep == "all":
            self._move(folder, f"attempts/{folder.name}")
        else:
            self._delete(folder)

    def release(self, ids: Iterable[int]) -> None:
        """Delete the kept folders of evaluations that left the front or were withdrawn."""
        for eval_id in ids:
            if eval_id in self._sizes:
                self._size -= self._sizes.pop(eval_id)
                self._evict(self._kept / str(eval_id))

    def close(self) -> None:
        for folder in _entries(self._running) if not self._undeleted else ():
            self._delete(folder)
        self._deleter.shutdown()
        with suppress(OSError):
            self._running.rmdir()

    def _is_wanted(self, verdict: Evaluation, on_front: bool) -> bool:
        if verdict.ending is Ending.READ:
            return on_front
        is_early = self._failures[verdict.kind] < _FAILURES_OF_A_KIND
        return is_early and self._failures.total() < _FAILURES

    def _count(self, verdict: Evaluation, size: int) -> None:
        self._sizes[verdict.id] = size
        self._size += size
        if verdict.ending is not Ending.READ:
            self._failures[verdict.kind] += 1

    def _move(self, folder: Path, name: str) -> None:
        target = self._kept / name
        with suppress(OSError):  # a cluster may have brought no folder back
            if target.exists():
                self._evict(target)
            target.parent.mkdir(parents=True, exist_ok=True)
            folder.rename(target)

    def _evict(self, kept: Path) -> None:
        """Free a kept folder's name at once, since its design may soon be back."""
        with suppress(OSError):
            self._running.mkdir(exist_ok=True)
            self.discard(kept.rename(self.new(int(kept.name))))

    def _delete(self, folder: Path) -> None:
        self._deleter.submit(self._delete_now, folder)

    def _delete_now(self, folder: Path) -> None:
        try:
            _remove(folder)
        except (OSError, RecursionError) as error:
            self._undeleted += 1
            if self._undeleted <= _WARNINGS:
                cause = getattr(error, "strerror", None) or error
                self._say(f"Warning: cannot delete {folder}: {cause}. The run goes on.")


def _entries(folder: Path) -> list[Path]:
    try:
        return [] if folder.is_symlink() else sorted(folder.iterdir())
    except OSError:
        return []


def _size_of(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                size += os.lstat(f"{parent}/{name}").st_blocks * 512
    return max(size, _LEAST_SIZE)


def _remove(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
        return
    try:
        shutil.rmtree(folder)
    except FileNotFoundError:
        pass
    except PermissionError:  # the simulator, or a copy of read-only files, closed a folder
        _open_up(folder)
        shutil.rmtree(folder)


def _open_up(folder: Path) -> None:
    folder.chmod(stat.S_IRWXU)
    for entry in folder.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            _open_up(entry)
