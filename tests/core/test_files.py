"""An atomic write leaves the old file or the new one, and nothing else."""

import os
import signal
import subprocess
import sys

import pytest

from onepass.core.files import write_atomically
from tests.interrupting import interrupt_at, steps_of


@pytest.fixture(params=["unnamed", "named"])
def path(request, tmp_path, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    (tmp_path / "kept").write_bytes(b"old")
    return tmp_path / "kept"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_an_interrupt_at_any_step_leaves_one_whole_file(path):
    def write():
        write_atomically(path, b"new")

    for step in steps_of(write, thorough=True):
        path.write_bytes(b"old")
        assert interrupt_at(step, write, thorough=True)
        assert contents(path.parent) in ({"kept": b"old"}, {"kept": b"new"})


def test_a_full_disk_is_reported_under_the_files_own_name(path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*kept"):
        write_atomically(path, b"new")
    assert contents(path.parent) == {"kept": b"old"}


@pytest.mark.skipif(os.name != "posix", reason="it needs the modes of POSIX")
def test_a_file_keeps_its_mode_and_a_new_one_has_the_usual(path):
    usual = path.stat().st_mode
    path.chmod(0o640)
    write_atomically(path, b"new")
    write_atomically(path.with_name("fresh"), b"new")
    assert path.stat().st_mode & 0o777 == 0o640
    assert path.with_name("fresh").stat().st_mode == usual


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="only Linux has files with no name")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_process_that_is_killed_while_it_writes_leaves_nothing(tmp_path, name):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        pytest.skip("this file system has no files with no name")
    code = (
        "import os, signal, onepass\n"
        f"os.fsync = lambda _: signal.raise_signal(signal.{name})\n"
        f"onepass.Distinct().save({str(tmp_path / 'kept')!r})"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == -getattr(signal, name)
    assert contents(tmp_path) == {}
