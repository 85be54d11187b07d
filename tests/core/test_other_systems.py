"""What Windows and macOS do otherwise than Linux, imitated."""

import errno
import io
import os
import shutil
import stat
import subprocess
import sys
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.cli import main
from mne_hfo_plugin.core.writing import windows
from mne_hfo_plugin.core.writing.atomic import check_writable, staged
from mne_hfo_plugin.core.writing.locks import locked
from mne_hfo_plugin.workflows.moved_recordings import look_beside
from tests.io import writers as write

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
only_posix = pytest.mark.skipif(os.name == "nt", reason="it uses POSIX modes or locks")

NAMES = ["events.tsv", "channels.tsv"]
FOR_GOOD = 1000


@pytest.fixture
def held(monkeypatch):
    """Imitate Windows. ``held[name] = n`` refuses the next n changes to files of that name."""
    refusals = Counter()

    def refusing(change):
        def changed(*paths, **options):
            for name in {Path(path).name for path in paths}:
                if refusals[name] > 0:
                    refusals[name] -= 1
                    raise PermissionError(errno.EACCES, "The file is used by another process")
            return change(*paths, **options)

        return changed

    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink))
    monkeypatch.setattr(windows, "ON_WINDOWS", True)
    monkeypatch.setattr(windows, "_RETRY_DELAYS", (0, 0, 0))
    return refusals


@pytest.fixture
def results(tmp_path):
    for name in NAMES:
        (tmp_path / name).write_bytes(b"old")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_open_file_is_refused_before_the_work(held, results):
    held["channels.tsv"] = FOR_GOOD
    with pytest.raises(hfo.HFOError, match=r"channels\.tsv: it is open in another program"):
        check_writable(results, NAMES, overwrite=True)


@pytest.mark.parametrize("written", [NAMES, NAMES[:1]], ids=["replaced", "removed"])
def test_a_file_opened_during_the_work_leaves_every_file_as_it_was(held, results, written):
    with (
        pytest.raises(hfo.HFOError, match="Close it"),
        staged(results, NAMES, overwrite=True) as scratch,
    ):
        for name in written:
            (scratch / name).write_bytes(b"new")
        held["channels.tsv"] = FOR_GOOD
    assert contents(results) == dict.fromkeys(NAMES, b"old")


def test_a_brief_hold_is_waited_for(held, results):
    with staged(results, NAMES, overwrite=True) as scratch:
        for name in NAMES:
            (scratch / name).write_bytes(b"new")
        held["channels.tsv"] = 2
    assert contents(results) == dict.fromkeys(NAMES, b"new")


@pytest.mark.parametrize("name", ["night 1:2.tsv", "why?", "a*b", "NUL", "aux.tsv", "end."])
def test_a_name_that_windows_would_mangle_is_refused(held, tmp_path, name):
    with pytest.raises(hfo.HFOError, match="Windows does not allow"):
        check_writable(tmp_path, [name], overwrite=False)
    with pytest.raises(hfo.HFOError, match="Windows does not allow"):
        check_writable(tmp_path / name / "results", [], overwrite=False)


def test_names_that_only_resemble_devices_are_written(held, tmp_path):
    with staged(tmp_path / "control", ["auxiliary.tsv"], overwrite=False) as scratch:
        (scratch / "auxiliary.tsv").write_bytes(b"new")
    assert contents(tmp_path / "control") == {"auxiliary.tsv": b"new"}


@only_posix
def test_the_scratch_folder_is_as_open_as_any_new_folder(tmp_path):
    (tmp_path / "usual").mkdir()
    with staged(tmp_path, [], overwrite=False) as scratch:
        mode = stat.S_IMODE(scratch.stat().st_mode)
    assert mode == stat.S_IMODE((tmp_path / "usual").stat().st_mode)


def test_a_lock_keeps_others_out_until_its_process_is_killed(tmp_path):
    code = (
        "import sys, pathlib; from mne_hfo_plugin.core.writing.locks import locked\n"
        "with locked(pathlib.Path(sys.argv[1]), pathlib.Path()): print(flush=True); input()"
    )
    lock = tmp_path / "lock"
    command = [sys.executable, "-c", code, lock]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(hfo.HFOError, match="Another run"), locked(lock, tmp_path):
            pass
        other.kill()
    with locked(lock, tmp_path):
        assert lock.exists()


@only_posix
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_file_system_without_locks_is_written_to(tmp_path, monkeypatch, code):
    calls = []

    def no_locks(*args):
        calls.append(args)
        raise OSError(getattr(errno, code), "no locks")

    monkeypatch.setattr("fcntl.flock", no_locks)
    (tmp_path / "lock").touch()  # as a killed run leaves it
    with locked(tmp_path / "lock", tmp_path):
        assert calls


def test_files_of_the_finder_and_of_explorer_change_no_bids_run(tmp_path):
    root = tmp_path / "raw"
    out = tmp_path / "out"
    folder = root / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    write.edf(folder / "sub-01_task-a_ieeg.edf", write.noise(3, 20000), n_records=10)
    out.mkdir()
    (out / "Thumbs.db").touch()
    analysis = hfo.workflows.Analysis(hfo.STEDetector())
    assert hfo.run_bids(root, out, analysis).analysed == 1

    for path in [*root.rglob("*"), *out.rglob("*"), folder / "sub-01_electrodes.tsv"]:
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X")
        path.with_name(".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    again = hfo.run_bids(root, out, analysis)
    assert (again.analysed, again.unchanged, again.failed) == (0, 1, {})

    hfo.run_bids(root, out, hfo.workflows.Analysis(hfo.LineLengthDetector()))
    assert b"STEDetector" not in (out / "dataset_description.json").read_bytes()


def test_a_recording_is_found_by_a_path_that_was_saved_on_another_system(tmp_path):
    original = tmp_path / "night.edf"
    write.edf(original, write.noise(3, 20000), n_records=10)
    hfo.STEDetector().predict(original).save(tmp_path / "results")
    (tmp_path / "data").mkdir()
    shutil.move(original, tmp_path / "data" / unicodedata.normalize("NFD", "réveil.edf"))

    events = hfo.read_events(tmp_path / "results")
    ((name, coverage),) = events.coverage.items()
    saved_path = unicodedata.normalize("NFC", r"D:\clinic\data\réveil.edf")
    events.coverage[name] = replace(coverage, link={**coverage.link, "path": saved_path})
    look_beside(events, tmp_path / "results")
    assert events.signals[name].n_times == 20000


def test_patients_whose_folders_differ_only_in_case_are_refused(tmp_path, monkeypatch):
    # The listing is imitated, since Windows and macOS cannot hold both folders.
    folders = [tmp_path / "sub-a", tmp_path / "sub-A"]
    for folder in folders:
        folder.mkdir(exist_ok=True)
    monkeypatch.setattr(Path, "glob", lambda self, pattern: iter(folders))
    with pytest.raises(hfo.HFOError, match="differ only in case"):
        hfo.read_cohort(tmp_path)


def test_a_name_that_the_console_cannot_show_is_escaped(tmp_path, monkeypatch):
    header = ["#ADES header file", "samplingRate = 2000", "numberOfSamples = 20000"]
    header += [f"Ω{number} = SEEG" for number in (1, 2, 3)]
    (tmp_path / "night.ades").write_text("\n".join(header), "utf-8")
    write.noise(3, 20000).T.astype("<f4").tofile(tmp_path / "night.dat")
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["info", str(tmp_path / "night.ades")]) == 0
    assert rb"\u03a91-\u03a92" in console.buffer.getvalue()
