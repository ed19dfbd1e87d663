"""What only a real process shows: pipes, signals, a terminal, and what is imported."""

import contextlib
import gzip
import json
import os
import pty
import select
import shutil
import signal
import subprocess
import sys
import time
from subprocess import PIPE

import pytest

import onepass as op

ONEPASS = [sys.executable, "-m", "onepass"]
PATIENCE = 60  # seconds before a test gives up waiting; none takes nearly so long


@pytest.fixture
def start(tmp_path):
    def launch(*arguments, **streams):
        streams = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE} | streams
        process = subprocess.Popen(
            [*ONEPASS, *arguments],
            cwd=tmp_path,
            bufsize=0,
            env=os.environ | {"TERM": "xterm"},
            # A shell's background jobs ignore SIGINT, and their children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **streams,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    with contextlib.ExitStack() as stack:
        yield launch


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def read_until(descriptor, text):
    seen = b""
    while text not in seen:
        assert select.select([descriptor], [], [], PATIENCE)[0], seen
        more = os.read(descriptor, 1)
        assert more, seen
        seen += more
    return seen


def drained(pipe):
    """Whether the other end has read all that was written."""
    import fcntl
    import termios

    return fcntl.ioctl(pipe, termios.FIONREAD, b"\0\0\0\0") == b"\0\0\0\0"


def test_a_closed_pipe_is_silent_and_the_sketch_is_saved(start, tmp_path):
    """Lines."""
    process = start("top", "-k", "30000", "--save", "top.sketch")
    process.stdin.write(b"".join(b"key-%d\n" % number for number in range(30_000)))
    process.stdin.close()
    assert read_until(process.stdout.fileno(), b"\n") == b"1\tkey-0\n"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert op.load(tmp_path / "top.sketch").total == 30_000


@pytest.mark.skipif(sys.platform != "linux", reason="needs FIONREAD on a pipe's writing end")
@pytest.mark.parametrize(("number", "repeats"), [(signal.SIGINT, 1), (signal.SIGTERM, 20_000)])
def test_a_signal_gives_the_answer_so_far(start, tmp_path, number, repeats):
    """With few lines, the signal comes while their form is still being detected."""
    process = start("top", "--json", "--save", "top.sketch")
    process.stdin.write(b"a\nb\na\n" * repeats)
    wait_until(lambda: drained(process.stdin))
    process.send_signal(number)
    found = json.loads(process.stdout.read())
    assert process.wait() == 128 + number
    assert (found["partial"], found["exact"], found["rows"]) == (True, False, 3 * repeats)
    assert b"partial" in process.stderr.read()
    saved = op.load(tmp_path / "top.sketch")
    assert (saved.metadata["partial"], saved.top()[0][:2]) == (True, ("a", 2 * repeats))


def test_live_answers_a_slow_pipe_and_its_checkpoint_survives_a_kill(start, tmp_path, onepass):
    process = start("distinct", "--live", "--save", "live.sketch")
    for line, answer in ((b"a\n", b"1\n\n"), (b"b\n", b"2\n\n")):
        process.stdin.write(line)
        assert read_until(process.stdout.fileno(), b"\n\n") == answer
    wait_until(lambda: int(op.load(tmp_path / "live.sketch").estimate()) == 2)
    process.kill()
    process.wait()
    shown = onepass("show", "live.sketch")
    assert (shown.out, "partial" in shown.err) == ("2\n", True)


@pytest.mark.parametrize("by", [[], ["--by", "1"]], ids=["whole", "by"])
def test_a_window_forgets_while_no_input_comes(start, by):
    process = start("top", "-f", "1", "--live", "--window", "1.5s", "--json", *by)
    process.stdin.write(b"old\n")
    read_until(process.stdout.fileno(), b'"old"')
    read_until(process.stdout.fileno(), b"[]}\n")
    out, _ = process.communicate(b"new\n")
    last = json.loads(out.splitlines()[-1])
    assert [item["key"] for item in last.get("groups", [last])[0]["items"]] == ["new"]
    assert (process.returncode, last["rows"], "partial" in last) == (0, 2, False)


@pytest.fixture
def terminal():
    ours, theirs = pty.openpty()
    yield ours, theirs
    os.close(ours)
    os.close(theirs)


def test_live_redraws_a_terminal_and_gives_its_cursor_back(start, terminal):
    ours, theirs = terminal
    process = start("top", "--live", stdout=theirs, stderr=theirs)
    for key in (b"first", b"second"):
        process.stdin.write(key + b"\n")
        read_until(ours, key)
    process.send_signal(signal.SIGINT)
    ending = read_until(ours, b"partial answer")
    assert b"second" in ending.split(b"\x1b[?25h")[1]
    assert process.wait() == 130


def test_long_work_shows_progress_on_a_terminal_and_not_in_the_answer(start, terminal):
    ours, theirs = terminal
    process = start("distinct", stderr=theirs)
    process.stdin.write(b"a\n" * 50_000)
    read_until(ours, b"50,000 rows")
    assert process.communicate()[0] == b"1\n"


def test_a_save_that_cannot_work_fails_before_any_input(start):
    process = start("top", "--save", "absent/top.sketch")
    assert process.wait(PATIENCE) == 1


def test_a_small_job_imports_nothing_heavy(tmp_path):
    (tmp_path / "small.csv").write_text("a,b\n1,2\n")
    command = [sys.executable, "-X", "importtime", *ONEPASS[1:], "top", "small.csv", "-c", "a"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert (run.stdout, "numpy" in imported) == ("1\t1\n", True)
    assert not imported & {"pyarrow", "rich", "numpy.ma", "numpy.random", "pandas"}


def test_a_closed_pipe_does_not_open_a_gate(start):
    process = start("stats", "--by", "1", "--fail-if", "count > 0")
    process.stdout.close()
    process.stdin.write(b"a\n")
    process.stdin.close()
    assert process.wait() == 3


def test_uniq_passes_rows_on_as_they_arrive(start):
    process = start("uniq", "-c", "lower(line)")
    for lines, passed in ((b"a b\n", b"a b\n"), (b"A B\nc\n", b"c\n")):
        process.stdin.write(lines)
        assert read_until(process.stdout.fileno(), b"\n") == passed


def test_live_buckets_of_a_slow_log(start):
    process = start(
        "stats", "--every", "1m", "--distinct", "lower(path)", "--grep", "GET", "--live"
    )
    line = b'10.0.0.1 - - [02/Mar/2026:%02d:%02d:00 +0000] "GET / HTTP/1.1" 200 5\n'
    process.stdin.write(line % (10, 0))
    assert read_until(process.stdout.fileno(), b"\n\n") == b"2026-03-02T10:00:00Z\t1\t1\n\n"
    process.stdin.write(b"".join(line % divmod(minute, 60) for minute in range(601, 670)))
    latest = read_until(process.stdout.fileno(), b"11:09:00Z\t1\t1\n\n").split(b"\n\n")[-2]
    assert (latest[:20], latest.count(b"\n")) == (b"2026-03-02T10:10:00Z", 59)


SHELLS = {
    "bash": 'eval "$(onepass completion bash)"; COMP_WORDS=(onepass top t.csv -c ""); '
    'COMP_CWORD=4; _onepass_completion onepass; printf "%s\\n" "${COMPREPLY[@]}"',
    "fish": "onepass completion fish | source; complete -C 'onepass top t.csv -c '; "
    "complete -C 'onepass top --fiel'",
    "zsh": 'eval "$(onepass completion zsh)"; echo $_comps[onepass]',
}


@pytest.mark.parametrize(
    ("shell", "expected"),
    [
        ("bash", ["id", "'$(a b)*'"]),
        ("fish", ["id", "$(a b)*", "--field\tA field by number, from 1, or"]),
        ("zsh", ["_onepass_completion"]),
    ],
)
def test_completion_in_a_real_shell(shell, expected, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    (tmp_path / "t.csv").write_text("id,$(a b)*\n1,2\n")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "HOME": str(tmp_path)}
    found = subprocess.run(
        [shell, "-c", SHELLS[shell]], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert all(any(x.startswith(one) for x in found.stdout.splitlines()) for one in expected), found
    assert found.stderr == ""


def test_version_and_completion(onepass, monkeypatch):
    assert onepass("--version").out == f"onepass {op.__version__}\n"
    assert "_ONEPASS_COMPLETE=zsh_complete" in onepass("completion", "zsh").out
    monkeypatch.setenv("_ONEPASS_COMPLETE", "bash_complete")
    for words, expected in (
        ("onepass qu", "plain,quantiles"),
        ("onepass top --cap", "plain,--capacity"),
        ("onepass top --format pa", "plain,parquet"),
        ("onepass top acc", "file,acc"),
    ):
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert onepass().out.split() == [expected]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    ("first", "repeated", "arguments", "words"),
    [
        (b'a,b\n1,2\n"3', b"4,5\n", ["-c", "a"], b"line 3: a record is longer than the limit"),
        (b'{"a":"', b"x", ["-c", "a"], b"line 1: a record is longer than the limit"),
        (b'[{"a":', b"[", ["-c", "a"], b"deeper than the limit of 1,000"),
        (b"", b"1\n2\n3\n", ["--by", "1", "--max-groups", "2"], b"more than 2 groups"),
    ],
    ids=["quote", "string", "depth", "groups"],
)
def test_a_limit_is_refused_under_a_memory_cap(tmp_path, first, repeated, arguments, words):
    """The file unpacks to 8 GiB, and the process may have 1."""
    member = gzip.compress(repeated * (2**21 // len(repeated)))
    (tmp_path / "in.gz").write_bytes(gzip.compress(first) + member * 2**12)
    capped = ["sh", "-c", f'ulimit -v {2**20} && exec "$@"', "sh", *ONEPASS]
    run = subprocess.run(
        [*capped, "distinct", tmp_path / "in.gz", "--threads", "2", *arguments],
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each would reserve its own buffers
        timeout=PATIENCE,
    )
    assert (run.returncode, run.stdout, run.stderr.count(b"\n")) == (1, b"", 1)
    assert words in run.stderr
