"""Whatever happens to R: a clear error or the right answer, no orphan, and a next call that works."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pybridge as pb
from pybridge.bridge._support import package_versions

pytestmark = [pytest.mark.r, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")]

PATIENCE_SECONDS = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def processes_in(marker):
    """R's process and the one that it started, once `hang` is under way."""
    wait_until(marker.exists)
    return [int(word) for word in marker.read_text().split()]


def is_running(process):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process)], capture_output=True, text=True).stdout
    # A zombie counts until its other threads ("l") have ended too.
    return bool(state.strip()) and ("Z" not in state or "l" in state)


def assert_ended(processes):
    wait_until(lambda: not any(map(is_running, processes)))


def python(code, *arguments):
    source = "from pybridge.bridge._session import call\n" + textwrap.dedent(code)
    command = [sys.executable, "-c", source, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def output_of(program):
    output, _ = program.communicate(timeout=PATIENCE_SECONDS)
    assert program.returncode == 0
    return output.split()


HANG = """
    import pathlib, signal, sys
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        call("hang", {"marker": sys.argv[1]}, scripts=[pathlib.Path(sys.argv[2])])
    except KeyboardInterrupt:
        print("interrupted", call("sqrt", {"x": 49}).value.item())
"""


def test_r_killed_in_a_call(r, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(r, "hang", marker=tmp_path / "marker")
        processes = processes_in(tmp_path / "marker")
        assert all(map(is_running, processes))
        os.kill(processes[0], signal.SIGKILL)
        with pytest.raises(pb.BridgeError, match="R ended unexpectedly"):
            answer.result()
    assert_ended(processes)
    assert r("sqrt", x=49).item() == 7


def test_r_killed_between_calls(r):
    started = int(r("system", command="sleep 600 >/dev/null & echo $!", intern=True).item())
    process = r("Sys.getpid").item()
    os.kill(process, signal.SIGKILL)
    assert_ended([process])
    assert r("sqrt", x=49).item() == 7
    assert_ended([started])


def test_r_that_quits(r):
    with pytest.raises(pb.BridgeError, match="R ended unexpectedly"):
        r("quit", save="no")
    assert r("sqrt", x=49).item() == 7


def test_time_out(r):
    process, scratch = r("Sys.getpid").item(), Path(r("tempdir").item())
    with pytest.raises(pb.BridgeError, match=r"no answer within 0\.2 s"):
        r("Sys.sleep", time=600, timeout=0.2)
    assert not is_running(process)
    assert not scratch.exists()
    assert r("sqrt", x=49).item() == 7


def test_ctrl_c(helpers, tmp_path):
    with python(HANG, tmp_path / "marker", helpers) as program:
        processes = processes_in(tmp_path / "marker")
        program.send_signal(signal.SIGINT)
        assert output_of(program) == ["interrupted", "7.0"]
    assert_ended(processes)


def test_python_killed_in_a_call(helpers, tmp_path):
    with python(HANG, tmp_path / "marker", helpers) as program:
        processes = processes_in(tmp_path / "marker")
        program.kill()
    assert_ended(processes)


def test_each_thread_gets_its_own_answer(r, fresh_r):
    def ask(number):
        return r("sqrt", x=number**2).item(), r("Sys.getpid").item()

    with ThreadPoolExecutor(8) as pool:
        roots, processes = zip(*pool.map(ask, range(40)), strict=True)
    assert roots == tuple(range(40))
    assert len(set(processes)) == 1


def test_a_fork_gets_its_own_r_and_each_r_ends_with_its_python():
    code = """
        import os, sys
        def report():
            print(call("Sys.getpid").value.item(), flush=True)
        report()
        if os.fork() == 0:
            report()
            sys.exit()
        os.wait()
        report()
        print("rpy2" in sys.modules)
    """
    with python(code) as program:
        before, forked, after, rpy2_is_loaded = output_of(program)
    assert before == after != forked
    assert rpy2_is_loaded == "False"
    assert_ended([before, forked])


def test_a_personal_profile_cannot_change_results(r, fresh_r, monkeypatch, tmp_path):
    (tmp_path / "profile.R").write_text("sqrt <- function(x) 0\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    assert r("sqrt", x=49).item() == 7


@pytest.mark.r("reticulate")
def test_python_hosted_in_r_survives_garbage_collection(r):
    if not any(part.name == "libpython" and part.status == "ok" for part in pb.doctor().components):
        pytest.skip("needs a Python with a shared library")
    reticulate = package_versions(["reticulate"])["reticulate"]
    if sys.version_info >= (3, 12) and tuple(map(int, reticulate.split(".")[:2])) < (1, 34):
        pytest.skip(f"reticulate {reticulate} starts this Python only through the R package")
    code = """
        session <- reticulate::import("pybridge.bridge._session", convert = FALSE)
        for (x in c(4, 49)) {
          cat(reticulate::py_to_r(session$call("sqrt", list(x = x))$value$item()), "")
          gc(full = TRUE)
        }
    """
    done = subprocess.run(
        [Path(r("R.home", component="bin").item()) / "Rscript", "-e", code],
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.split()) == (0, ["2", "7"]), done.stderr
