"""What only a real process shows: terminals, pipes and signals."""

import os
import pty
import re
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

WALKBOUND = [sys.executable, "-m", "walkbound.jobs.commands"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
PATIENCE = 300  # seconds; enough to compile every kernel


def on_a_terminal(line):
    screen, tty = pty.openpty()
    settings = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen([*WALKBOUND, *line.split()], stdout=tty, stderr=tty, env=settings) as job:
        os.close(tty)
        shown = b""
        with suppress(OSError):
            while block := os.read(screen, 65536):
                shown += block
    os.close(screen)
    assert job.returncode == 0, shown
    return shown.decode()


def python(code):
    return subprocess.Popen([sys.executable, "-c", textwrap.dedent(code)], **PIPES)


def many_pairs(rows):
    ends = np.random.default_rng(0).choice(list("abcd"), (2, rows))
    pq.write_table(pa.table({"source": ends[0], "target": ends[1]}), "many.parquet")


def test_a_terminal_gets_a_table_in_which_ids_are_only_text():
    ids = {"source": ["[red]a[/red]", "\x1b]0;title\a"], "target": [":smile:", ":smile:"]}
    pq.write_table(pa.table({name: column * 150 for name, column in ids.items()}), "odd.parquet")
    shown = on_a_terminal("pairs odd.parquet odd.parquet --measure resistance")
    assert len(re.findall(r"\[red\]a\[/red\] +:smile: +1 ", shown)) == 100
    assert r"\x1b]0;title\x07" in shown
    assert "\x1b]" not in shown
    assert "100 more rows" in shown
    assert "resistance: 300 ok" in shown


def test_the_bar_shows_rate_and_time_left_and_prints_notices_as_text():
    screen, tty = pty.openpty()
    code = """
        from walkbound.jobs.display.reporter import reporting
        with reporting() as observer:
            observer.stage("Scoring", 400)
            observer.advance(100)
            observer.notice("[bold]id[/bold] \\x1b]0;")
            input()
    """
    command = [sys.executable, "-c", textwrap.dedent(code)]
    settings = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=tty, env=settings) as job:
        os.close(tty)
        shown = b""
        while not (b"note" in shown and re.search(rb"100 of 400 \(25%\), .*/s, .* left", shown)):
            shown += os.read(screen, 65536)
        job.communicate(b"\n")
    os.close(screen)
    assert rb"note: [bold]id[/bold] \x1b]0;" in shown


def test_standard_input_and_a_plain_log():
    words = [*WALKBOUND, "pairs", "graph.csv", "-", "--measure", "resistance"]
    done = subprocess.run(words, input="source,target\nx,y\n", **PIPES)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.splitlines()[1].split(",")[2]) == pytest.approx(1)
    assert all(line.isprintable() for line in done.stderr.split("\n"))


def test_a_closed_pipe_ends_the_job_in_silence():
    many_pairs(50_000)
    words = [*WALKBOUND, "pairs", "graph.csv", "many.parquet", "--quiet"]
    with subprocess.Popen(words, **PIPES) as job:
        assert "katz_lower" in job.stdout.readline()
        job.stdout.close()
        assert (job.stderr.read(), job.wait(PATIENCE)) == ("", 141)


def test_a_closed_log_does_not_cost_the_job():
    with subprocess.Popen(
        [*WALKBOUND, "pairs", "graph.csv", "pairs.csv", "-o", "out"], **PIPES
    ) as job:
        job.stderr.close()
        assert job.wait(PATIENCE) == 0
    assert pq.read_table("out").num_rows == 2


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        words = [*WALKBOUND, "pairs", "graph.csv", "pairs.csv", "--quiet"]
        done = subprocess.run(words, **{**PIPES, "stdout": full})
    assert done.returncode == 1
    assert re.fullmatch(r"error: .*No space left.*\n", done.stderr)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_job_exits_with_130_and_resumes(walkbound, stop):
    many_pairs(200)
    line = "pairs graph.csv many.parquet -o out --partition-rows 1"
    with subprocess.Popen([*WALKBOUND, *line.split()], **PIPES) as job:
        while job.poll() is None and len(list(Path("out").glob("part-*.parquet"))) < 20:
            time.sleep(0.005)
        job.send_signal(stop)
        log = job.communicate(timeout=PATIENCE)[1]
    assert job.returncode == 130
    assert "Interrupted" in log
    assert "Traceback" not in log
    assert not Path("out/_SUCCESS").exists()
    assert "Resumed: " in walkbound(line).err
    assert pq.read_table("out").select([0, 1]) == pq.read_table("many.parquet")


def test_a_signal_ends_a_kernel_that_never_returns():
    code = """
        import numba
        from walkbound.jobs.commands import interrupts

        @numba.njit("float64(float64)", nogil=True)
        def spin(value):
            for _ in range(10**11):
                value = value * 0.5 + 1
            return value

        interrupts.GRACE = 0.1
        interrupts.catch_signals()
        print(flush=True)
        spin(0)
    """
    with python(code) as job:
        job.stdout.readline()
        time.sleep(0.5)
        job.terminate()
        assert job.wait(60) == 130


def test_compiling_is_announced_once_from_any_thread_and_not_when_cached(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "kernels"))
    Path("job.py").write_text(
        textwrap.dedent("""
            from threading import Thread
            from walkbound.jobs.display.reporter import reporting
            from walkbound.solvers.compiled import kernel

            @kernel
            def double(value):
                return 2 * value

            with reporting():
                for value in (1, 1.5):
                    thread = Thread(target=double, args=[value])
                    thread.start()
                    thread.join()
        """)
    )
    first, second = (subprocess.run([sys.executable, "job.py"], **PIPES).stderr for _ in range(2))
    assert (first.count("note: Compiling"), second) == (1, "")
