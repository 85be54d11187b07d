"""Programs and pickles that name a module by its former path keep working."""

import importlib
import pickle
from pathlib import Path

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.former_paths import MOVED, MOVED_IN_PLUGIN


@pytest.mark.parametrize("former", MOVED)
def test_a_former_path_gives_the_moved_module_itself(former):
    moved = importlib.import_module(f"mne_hfo_plugin.{MOVED[former]}")
    assert importlib.import_module(f"mne_hfo_plugin.{former}") is moved
    assert moved.__spec__.name == f"mne_hfo_plugin.{MOVED[former]}"


@pytest.mark.parametrize("former", MOVED_IN_PLUGIN)
def test_a_former_path_of_the_plugin_gives_the_moved_module(former):
    moved = importlib.import_module(f"napari_hfo.{former}")
    assert moved.__name__ == f"napari_hfo.{MOVED_IN_PLUGIN[former]}"


def test_imports_written_for_the_first_release_work():
    from mne_hfo_plugin.io.recordings import read_raw

    from mne_hfo_plugin.core import atomic
    from mne_hfo_plugin.core.events import HFOEvents

    assert callable(atomic.staged)
    assert HFOEvents is hfo.HFOEvents
    assert read_raw is hfo.read_raw


def test_the_case_is_still_in_workflows():
    from mne_hfo_plugin.workflows import Case

    assert Case is hfo.viewing.Case


def test_a_pickle_finds_a_class_by_its_former_path():
    assert pickle.loads(b"cmne_hfo_plugin.io.reviews\nReview\n.") is hfo.Review


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("mne_hfo_plugin.core.nothing")


def test_every_public_name_of_the_first_release_is_still_in_the_module_that_defined_it():
    lines = Path(__file__).with_name("released_names.txt").read_text("utf-8").splitlines()
    for line in lines[1:]:
        module, _, name = line.rpartition(".")
        assert hasattr(importlib.import_module(module), name), line
