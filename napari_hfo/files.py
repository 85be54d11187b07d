"""What napari's manifest names: readers, the mask's writer and sample data."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.imaging.volumes import (
    SUFFIXES,
    Upright,
    is_ct,
    read_volume,
    upright,
    write_volume,
)
from mne_hfo_plugin.io.clinical_tables import slicer_points
from mne_hfo_plugin.io.clinical_tables.electrode_tables import read_coordinates
from mne_hfo_plugin.viewing.case import Case, binary_mask
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.demo import demo_patient
from mne_hfo_plugin.workflows.folders import is_results, recording_of

from .layers import CT, MASK, MRI, SOURCES, LayerData, case_layers, volume_layer
from .scripting import dock_of

_NO_LAYERS: list[Any] = [(None,)]  # how a reader tells napari that it succeeded without a layer


def get_reader(path: str | list[str]) -> Callable[[Any], list[LayerData]] | None:
    """Return a reader for recordings, volumes, tables of contacts and results; else None."""
    return _read if all(map(_is_ours, _as_paths(path))) else None


def _as_paths(path: str | list[str]) -> list[Path]:
    return [Path(path)] if isinstance(path, str | Path) else [Path(item) for item in path]


def _is_volume(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def _is_ours(path: Path) -> bool:
    if _is_volume(path) or is_results(path) or recording_of(path):
        return True
    try:
        return bool(read_coordinates(path))
    except HFOError:
        # A table that is meant for us is taken, so that the reader can say what is wrong with it.
        is_slicers = path.name.lower().endswith(slicer_points.SUFFIXES)
        return (is_slicers or "electrodes" in path.name) and path.is_file()


def _read(path: str | list[str]) -> list[LayerData]:
    made = []
    for item in _as_paths(path):
        if _is_volume(item):
            made += _read_volume(item)
        elif not is_results(item) and (recording := recording_of(item)):
            if (dock := _open_panel()) is not None:
                dock.drop_recording(recording)
        else:
            sources = {"results" if is_results(item) else "electrodes": item}
            made += _handed_over(case_layers(Case(**sources)), sources)
    return made or _NO_LAYERS


def _read_volume(path: Path) -> list[LayerData]:
    image = read_volume(path)
    part = _part_of_case(path, image)
    if part == "resection":
        data, options, kind = volume_layer(binary_mask(image), MASK)
    else:
        data, options, kind = volume_layer(upright(image), CT if part == "ct" else MRI)
    if part == "atlas":  # it only names regions
        options |= {"name": "Atlas", "visible": False}
    return _handed_over([(data, options, kind)], {part: path})


def _part_of_case(path: Path, image: Any) -> str:
    """Guess whether a volume is the ``ct``, the ``resection``, the ``atlas`` or the ``mri``."""
    name = path.name.lower()
    words = re.split(r"[._-]", name)
    if is_ct(image) or "ct" in words:
        return "ct"
    data = np.asanyarray(image.dataobj)
    has_two_values = data.min() >= 0 and ((data == 0) | (data == data.max())).all()
    if has_two_values and "brain" not in name:
        return "resection"
    return "atlas" if "aseg" in name or "dseg" in words else "mri"


def _open_panel() -> Any:
    """Return the HFO panel of the present viewer, if there is a viewer."""
    import napari

    viewer = napari.current_viewer()
    return None if viewer is None else dock_of(viewer)


def _handed_over(layers: list[LayerData], sources: dict[str, Any]) -> list[LayerData]:
    """Mark layers for the panel, and open that: it orients the view, and links them to the rest."""
    _open_panel()
    return [
        (data, options | {"metadata": {SOURCES: sources}}, kind) for data, options, kind in layers
    ]


def sample_patient() -> list[LayerData]:
    """Simulate the demo's patient and head, and detect. Nothing is downloaded."""
    events = Analysis().run(demo_patient())
    return _handed_over(case_layers(Case(events)), {"results": events})


def write_mask(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    """Save a labels layer as a volume in scanner RAS. napari has asked before replacing a file."""
    is_rotated = not np.allclose(meta.get("rotate", np.eye(3)), np.eye(np.ndim(data)))
    has_affine = not np.allclose(meta.get("affine", np.eye(4)), np.eye(np.ndim(data) + 1))
    if np.ndim(data) != 3 or is_rotated or has_affine or np.any(meta.get("shear", 0)):
        raise HFOError("Only a 3D mask that has not been rotated or sheared can be saved.")
    spacing = np.array(meta["scale"], float)[::-1]
    origin = np.array(meta["translate"], float)[::-1]
    mask = Upright((np.asarray(data).T > 0).astype(np.uint8), spacing, origin)
    return [str(write_volume(mask.image, path, overwrite=True))]
