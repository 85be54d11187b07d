"""Sphinx builds the manual without a warning. Doing so runs the examples, for their gallery."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mne_hfo_plugin as hfo
from tests.display import has_display

ROOT = Path(__file__).parents[1]
LEAST_FIGURE_BYTES = 10_000  # empty axes take less


@pytest.mark.longest
def test_the_manual_builds_with_every_example_and_every_public_name(tmp_path):
    earlier_output = shutil.ignore_patterns("_build", "gallery", "generated")
    shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=earlier_output)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for page in ("CONTRIBUTING.md", "CHANGELOG.md"):
        shutil.copy(ROOT / page, tmp_path)

    built = subprocess.run(
        [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", "docs", "html"],
        cwd=tmp_path,
        env=os.environ | {"OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert built.returncode == 0, built.stderr

    not_run = {"zurich_bids"} if has_display() else {"zurich_bids", "napari_viewer"}
    for example in {path.stem for path in ROOT.glob("examples/*.py")} - not_run:
        figures = list(tmp_path.glob(f"html/_images/sphx_glr_{example}_0*.png"))
        assert figures, example
        assert min(figure.stat().st_size for figure in figures) > LEAST_FIGURE_BYTES, example

    for name in hfo.__all__:
        assert list(tmp_path.glob(f"html/generated/**/mne_hfo_plugin.{name}.html")), name
