"""One writer to a run folder. The system drops the lock however its holder ends."""

import contextlib
import fcntl
import os
import re
import socket
import time
from pathlib import Path

from simopt.errors import RunError

LOCK = ".lock"


class RunLock:
    """Holds a run folder, or raises RunError naming the process that does."""

    def __init__(self, folder: Path) -> None:
        self._fd = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        for _ in range(10):  # `holder` takes the lock for an instant
            if _try_lock(self._fd, fcntl.LOCK_EX):
                with contextlib.suppress(OSError):  # the journal will report a full disk
                    os.ftruncate(self._fd, 0)
                    os.write(self._fd, f"process {os.getpid()} on {socket.gethostname()}".encode())
                return
            time.sleep(0.03)
        name = _name(self._fd)
        os.close(self._fd)
        raise RunError(
            f"{folder} is in use by another simopt run ({name}); "
            "wait for it, end it with `simopt stop`, or choose another --out"
        )

    def release(self) -> None:
        with contextlib.suppress(OSError):
            os.ftruncate(self._fd, 0)
        os.close(self._fd)


def holder(folder: Path) -> str | None:
    """Name the process that is running in this folder, as "process 12 on host", if any is."""
    try:
        fd = os.open(folder / LOCK, os.O_RDONLY)
    except OSError:
        return None
    try:
        return None if _try_lock(fd, fcntl.LOCK_SH) else _name(fd)
    finally:
        os.close(fd)


def _try_lock(fd: int, mode: int) -> bool:
    try:
        fcntl.flock(fd, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # a file system without locks: go by the name in the file
        named = re.fullmatch(r"process (\d+) on (.*)", _name(fd))
        return not named or (named[2] == socket.gethostname() and not _exists(int(named[1])))
    return True


def _exists(pid: int) -> bool:
    import psutil

    return psutil.pid_exists(pid)


def _name(fd: int) -> str:
    return os.pread(fd, 300, 0).decode(errors="replace") or "a process that is just starting"
