"""Runs the examples for the gallery, which shows the pictures that they save."""

import shutil
from pathlib import Path
from typing import Any

from sphinx_gallery.scrapers import figure_rst

from mne_hfo_plugin.viz.screen import has_display


def working_copy(examples: Path, build: Path) -> Path:
    """Copy the examples, for each one runs in its own folder and writes files there."""
    copy = build / "examples"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(examples, copy, ignore=shutil.ignore_patterns("*.png", "__pycache__"))
    return copy


def pattern_of_runnable_examples() -> str:
    """Return a pattern for the examples that can run here. The rest are shown without output."""
    cannot_run = ["zurich_bids"]  # it needs a data set that the reader downloads
    if not has_display():
        cannot_run.append("napari_viewer")
    return rf"^(?!.*({'|'.join(cannot_run)})\.py$)"


def collect_saved_figures(block: Any, block_vars: dict[str, Any], settings: dict[str, Any]) -> str:
    """Move the pictures that a block of code saved into the gallery, in the order of saving."""
    folder = Path(block_vars["src_file"]).parent
    saved = sorted(folder.glob("*.png"), key=lambda path: path.stat().st_mtime_ns)
    shown = []
    for picture in saved:
        target = next(block_vars["image_path_iterator"])
        shutil.move(picture, target)
        shown.append(target)
    # One at a time, or the gallery shrinks them to stand side by side.
    return "\n".join(figure_rst([target], settings["src_dir"]) for target in shown)
