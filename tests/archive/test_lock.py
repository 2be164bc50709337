"""The lock on an output folder."""

import errno
import fcntl

import pytest

from mil1553.archive.records import Records
from mil1553.errors import WriteError


def test_the_lock_of_version_1_is_respected_and_its_file_is_no_obstacle(tmp_path):
    (tmp_path / ".mil1553").mkdir()
    with (tmp_path / ".mil1553" / "lock").open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(WriteError, match="is writing to this folder"), Records(tmp_path).scratch():
            pass
    with Records(tmp_path).scratch() as scratch:
        assert scratch.is_dir()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_all_the_same(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with Records(tmp_path).scratch() as scratch:
        assert scratch.is_dir()
