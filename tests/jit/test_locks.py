"""The cache's lock never waits for ever, or in silence."""

import errno
import fcntl
import os
import threading
import time
from pathlib import Path

import pytest
from filelock import FileLock, SoftFileLock, Timeout

from paralleldg.jit import cache

pytestmark = pytest.mark.filterwarnings("ignore:flock not supported")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(cache, "_QUIET_SECONDS", 0.05)
    monkeypatch.setattr(cache, "_STALE_SECONDS", 1.0)


def refuse_flock(monkeypatch, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


class WithoutFallback(SoftFileLock):
    """What `FileLock` is in filelock 3.16, on a file system without `flock`."""

    def acquire(self, *arguments):
        Path(self.lock_file).touch()
        raise NotImplementedError


@pytest.fixture(params=["new filelock", "old filelock"])
def soft_lock(request, tmp_path, monkeypatch):
    """Take `flock` away, and return the file whose existence then stands for `a.lock`."""
    refuse_flock(monkeypatch, errno.ENOSYS)
    if request.param == "old filelock":
        monkeypatch.setattr(cache, "FileLock", WithoutFallback)
    lock = cache._acquire(tmp_path / "a.lock")
    lock.release()
    return Path(lock.lock_file)


def test_a_file_system_without_flock_holds_a_cache(soft_lock, tmp_path, monkeypatch):
    monkeypatch.setenv("PARALLELDG_CACHE_DIR", str(tmp_path))
    directory = cache.cache_directory.__wrapped__()
    assert (directory.parent, list(directory.iterdir())) == (tmp_path, [])


@pytest.mark.parametrize("age", [0, 86_400, -86_400])
def test_a_lock_of_a_process_that_was_killed_on_another_host_is_removed(
    soft_lock, tmp_path, caplog, age
):
    soft_lock.write_text("4242\nanother-host\n")
    os.utime(soft_lock, (time.time() - age,) * 2)
    with cache.in_turn(tmp_path / "a.lock"):
        assert "another-host" not in soft_lock.read_text()
    assert not soft_lock.exists()
    assert f"Removing {soft_lock}" in caplog.text
    assert (f"If none is running, delete {soft_lock}" in caplog.text) == (age == 0)


def test_a_live_holder_is_waited_for_aloud(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(cache, "_STALE_SECONDS", 60.0)
    path = tmp_path / "a.lock"
    path.touch()
    os.utime(path, (0, 0))  # the file of a lock that is long released
    monkeypatch.setattr(cache, "FileLock", lambda path: FileLock(path, thread_local=False))
    holder = cache._acquire(path)
    threading.Timer(0.5, holder.release).start()
    with cache.in_turn(path):
        assert not holder.is_locked
    (message,) = caplog.messages
    assert message.startswith("Waiting up to 2 minutes for another process")


def test_a_lock_that_is_never_free_is_given_up(tmp_path, caplog, monkeypatch):
    def taken_anew(path):
        path.touch()
        time.sleep(0.05)
        raise Timeout(str(path))

    monkeypatch.setattr(cache, "_acquire", taken_anew)
    with cache.in_turn(tmp_path / "a.lock"):
        assert "Going on without the lock" in caplog.text


def test_a_file_system_that_refuses_every_lock_is_passed_over(tmp_path, monkeypatch):
    refuse_flock(monkeypatch, errno.ENOLCK)
    monkeypatch.setattr(cache, "_cache_roots", lambda: [tmp_path])
    assert cache.cache_directory.__wrapped__() is None


def test_the_probe_deletes_no_file_that_it_holds(tmp_path, monkeypatch):
    locks, unlink = [], cache.Path.unlink

    def as_on_windows(path, missing_ok=False):
        if any(lock.is_locked for lock in locks):
            raise PermissionError(path)
        unlink(path, missing_ok)

    monkeypatch.setattr(cache, "FileLock", lambda path: locks.append(FileLock(path)) or locks[-1])
    monkeypatch.setattr(cache.Path, "unlink", as_on_windows)
    monkeypatch.setenv("PARALLELDG_CACHE_DIR", str(tmp_path))
    directory = cache.cache_directory.__wrapped__()
    assert (directory.parent, list(directory.iterdir()), len(locks)) == (tmp_path, [], 1)
