"""What the bar, a listener and the command say while kernels compile."""

import io
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import mne
import numba
import pytest
import tqdm.std
from numba.core import event

from mne_hfo_plugin.core.feedback.progress import COMPILING, announce_compilation, listen, progress
from tests.signals import with_bursts

COMPILATION_SECONDS = 600


def new_kernel(module="mne_hfo_plugin.dsp.example"):
    """Return an uncached kernel, not yet compiled, which has to compile another."""

    def double(x):
        return 2 * x

    def call_double(x):
        return inner(x)

    double.__module__ = module
    call_double.__module__ = module
    inner = numba.njit(double)
    return numba.njit(call_double)


class Clock:
    """A clock that moves only when told to."""

    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture(autouse=True)
def at_the_default_log_level():
    with mne.use_log_level("info"):
        yield


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "time", clock)
    monkeypatch.setattr(tqdm.std, "time", clock)
    return clock


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def last_line(self):
        """Return what is visible, after each carriage return has overwritten the line."""
        line = ""
        for text in self.getvalue().split("\n")[-1].split("\r"):
            line = text + line[len(text) :]
        return line.strip()


class DuringCompilation(event.Listener):
    """Calls a function as the first compilation starts, after the listeners registered before."""

    def __init__(self, action):
        self.actions = [action]

    def on_start(self, compilation):
        if self.actions:
            self.actions.pop()()

    def on_end(self, compilation):
        pass


def compile_in_a_thread(meanwhile=lambda: None):
    with (
        event.install_listener("numba:compile", DuringCompilation(meanwhile)),
        ThreadPoolExecutor(1) as pool,
    ):
        assert pool.submit(new_kernel(), 2).result() == 4


@pytest.mark.parametrize("steps_meanwhile", [0, 1])
def test_the_estimate_leaves_out_compilation(clock, monkeypatch, steps_meanwhile):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    shown = []
    with progress("night", 10) as advance:

        def meanwhile():
            clock.now += COMPILATION_SECONDS
            advance(steps_meanwhile)
            shown.append(terminal.last_line())

        clock.now += 4
        compile_in_a_thread(meanwhile)
        clock.now += 6
        advance(2 - steps_meanwhile)
        shown.append(terminal.last_line())
    assert shown[0] == "night: compiling..."
    assert re.fullmatch(r"night: +20%.*<00:40", shown[1])  # two steps took 10 s, and eight remain


def test_short_work_leaves_no_notice_on_the_terminal(clock, monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress("night", 1) as advance:
        compile_in_a_thread()
        compile_in_a_thread()
        advance(1)
    assert terminal.getvalue().count("compiling") == 1
    assert terminal.last_line() == ""


def test_a_listener_hears_of_compilation_in_another_thread():
    heard = []
    with listen(lambda *call: heard.append(call)), progress("night", 4) as advance:
        advance(1)
        compile_in_a_thread()
        advance(3)
    compile_in_a_thread()
    assert heard == [("night", 0.25), (COMPILING, 0.25), ("night", 0.25), ("night", 1)]


def test_a_failed_compilation_ends_too():
    heard = []
    with listen(lambda label, share: heard.append(label)):
        with pytest.raises(numba.TypingError):
            new_kernel()(None)
        new_kernel()(2)
    assert heard == [COMPILING, "", COMPILING, ""]


def test_another_packages_compilation_is_not_reported():
    heard = []
    with listen(lambda *call: heard.append(call)):
        new_kernel("napari.layers")(2)
    assert heard == []


def test_cancelling_during_compilation_stops_the_next_step():
    def cancel(label, share):
        if label == COMPILING:
            raise InterruptedError

    with listen(cancel), progress("night", 1) as advance:
        compile_in_a_thread()
        with pytest.raises(InterruptedError):
            advance(1)


def test_without_a_cache_the_announcement_names_the_remedy_once(capsys):
    with announce_compilation("hfo: "):
        compile_in_a_thread()
        compile_in_a_thread()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("hfo: compiling")
    assert "NUMBA_CACHE_DIR" in line


def test_only_the_commands_first_run_says_that_it_compiles(tmp_path):
    path = tmp_path / "night_raw.fif"
    with_bursts([], 5).save(path)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def errors(out):
        command = [sys.executable, "-m", "mne_hfo_plugin", "detect", path, "--out", tmp_path / out]
        command += ["--detector", "ste", "--montage", "none"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    assert errors("first").count("hfo: compiling for this computer. Later runs reuse") == 1
    assert "compiling" not in errors("second")


def test_importing_progress_loads_no_numba():
    code = "import sys, mne_hfo_plugin.core.feedback.progress; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
