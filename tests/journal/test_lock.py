import errno
import fcntl
import os

import pytest

from simopt import RunError
from simopt.journal import RunLock, holder


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_second_run_is_refused_by_name_until_the_first_ends(tmp_path, monkeypatch, has_locks):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", no_locks)
    assert holder(tmp_path) is None
    lock = RunLock(tmp_path)
    assert str(os.getpid()) in holder(tmp_path)
    with pytest.raises(RunError, match=f"process {os.getpid()} on "):
        RunLock(tmp_path)
    lock.release()
    assert holder(tmp_path) is None
    RunLock(tmp_path).release()
