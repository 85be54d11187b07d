"""From a case to napari's layers. napari gets (S, A, R) axes, a scale and a translation."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import napari.layers
import numpy as np
import pandas as pd
from napari.layers import Layer
from napari.utils import CyclicLabelColormap

from mne_hfo_plugin.imaging.volumes import Upright
from mne_hfo_plugin.viewing.case import Case, Picture

from . import palette, solids
from .palette import OVERLAYS as OVERLAYS


class Points(napari.layers.Points):  # napari finds a layer's writers by the name of its class
    """Points that follow the case alone. A row that went missing would misname all after it."""

    def __init__(self, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.editable = False
        self.locked = True  # against deleting the whole layer from the list
        self.events.editable.connect(self._stay_fixed)
        self.events.data.connect(self._slice_if_hidden)
        self.bind_key("Control-V", lambda layer: None)

    def remove_selected(self) -> None:
        """Keep the points: napari's delete keys call this even if a layer is not editable."""

    def _slice_if_hidden(self, event: Any) -> None:
        """Update a hidden layer too: napari keeps its old rows, and fails if they are gone."""
        if not self.visible:
            self.set_view_slice()

    def _stay_fixed(self, event: Any) -> None:
        """Undo napari's making the layer editable, which it does with each change of view."""
        self.editable = False


#: The key, in a layer's metadata, of what the panel needs in order to take the layer over.
SOURCES = "hfo_sources"
LayerData = tuple[Any, dict[str, Any], str]

MRI = "MRI"
CT = "CT"
MASK = "Resection mask"
RESECTION = "Resection surface"
SHAFTS = "Shafts"
CONTACTS = "Contacts"
BRAIN = "Brain surface"
NAME_LINES = "Lines to names"
NAMES = "Contact names"
SIDES = "Sides"

#: The low and the high end of each axis in turn.
LETTERS = "ISPALR"
NAME_POINTS = 8  # the font's size
LETTER_POINTS = 16
SHAFT_WIDTH = 1.2  # mm
#: The blending of a layer that is drawn over all below it, and of one that nearer things hide.
FLAT = "translucent_no_depth"
WITH_DEPTH = "translucent"

_RING_WIDTH = 1.3  # mm; the boldest mark, since it is the result
_LABEL_WIDTH = 0.55  # mm, of the outlines of SOZ and resection
_BEAD_SPACING = 0.5  # mm; less than half of a shaft's width, so that its beads merge
_MOST_BEADS = 40  # between two contacts, however far apart they are
_DOT_BORDER = 0.07  # of a dot's diameter
_BRAIN_OPACITY = 0.38  # enough to see the folds, and the rates' colours through them
_RESECTION_OPACITY = 0.4
_DIAGRAM_NAME_OFFSET = (0, -7, 0)  # mm; half way to the next row
_ROW_END = 2  # times the usual step: the step from a grid's row to the next is longer
_ANY_SIZE = (0, 10_000)  # pixels. Zero hides a point, and the other is napari's own limit.

_COMMON = {"axis_labels": ("S", "A", "R")}
_ON_TOP = {"blending": FLAT, "ndim": 3, "projection_mode": "all", **_COMMON}
_TEXT_ONLY = {"size": 0, "face_color": "transparent", "border_color": "transparent"}
_BEADS = {"border_width": 0, "antialiasing": 0, "canvas_size_limits": _ANY_SIZE}
_TEXT = {"anchor": "center", "blending": FLAT}


def create(data: Any, options: dict[str, Any], kind: str) -> Any:
    """Return the layer for some layer data. Its points, if it has any, cannot be edited."""
    return Points(data, **options) if kind == "points" else Layer.create(data, options, kind)


def world(table: pd.DataFrame) -> np.ndarray:
    """Return the places of contacts in napari's axes."""
    return table[list("zyx")].to_numpy(float)


def shows_diagram(case: Case) -> bool:
    """Say whether contacts without coordinates are drawn. Any anatomy is shown in their place."""
    has_anatomy = any(part is not None for part in (case.mri, case.ct, case.mask, case.surface))
    return case.schematic and len(case.places) > 0 and not has_anatomy


def as_drawn(case: Case) -> Case:
    """Return the case without a diagram that would lie on anatomy, as if those were places."""
    return case.without_diagram() if case.schematic and not shows_diagram(case) else case


def case_layers(case: Case) -> list[LayerData]:
    """Return every layer of a case, bottom first."""
    picture = case.picture()
    if not len(as_drawn(case).places):
        picture = replace(picture, contacts=picture.contacts.iloc[:0])
    volumes = {MRI: case.mri, CT: case.ct, MASK: case.mask}
    images = [volume_layer(volume, name) for name, volume in volumes.items() if volume]
    resection = [_resection_layer(case)] if case.mask else []
    brain = [] if case.surface is None else [_brain_layer(case)]
    # The brain is blended over the electrodes inside it, and the marks stay vivid on top.
    electrodes = _electrode_layers(case, picture)
    return [*images, *resection, *electrodes, *brain, *_mark_layers(case, picture)]


def volume_layer(volume: Upright, name: str) -> LayerData:
    """Return an MRI, a CT or a mask. The mask's voxels are shared, so painting changes them."""
    options: dict[str, Any] = {
        "name": name,
        "scale": volume.spacing[::-1],
        "translate": volume.origin[::-1],
        **_COMMON,
    }
    if name == MASK:
        *_, colour = OVERLAYS["resected"]
        # With a dictionary of colours, napari would compile code for seconds in every session.
        options["colormap"] = CyclicLabelColormap(["transparent", colour])
        options |= {"opacity": palette.MASK_OPACITY, "blending": FLAT}
        return volume.data.T, options, "labels"
    options |= {"projection_mode": "none", "interpolation2d": "linear"}
    if name == CT:
        options["contrast_limits"] = palette.ct_limits(volume)
        options |= {"colormap": "bop orange", "blending": "additive", "opacity": palette.CT_OPACITY}
    else:
        options["contrast_limits"] = palette.mri_limits(volume)
    return volume.data.T, options, "image"


def contact_features(picture: Picture, column: str) -> pd.DataFrame:
    """Return what napari says of a contact under the pointer. ``shown`` gives it its colour."""
    features = picture.contacts.filter(["rate", "region"]).reset_index()
    return features.assign(shown=picture.contacts[column].fillna(0).to_numpy())


def contact_style(values: pd.Series) -> dict[str, Any]:
    """Return the contacts' sizes, symbols and scale. One that was not analysed is a cross."""
    return {
        "size": palette.dot_sizes(values),
        "symbol": np.where(palette.not_analysed(values), "x", "disc").tolist(),
        "face_contrast_limits": (0.0, palette.top_of_scale(values)),
    }


def contact_colours(case: Case) -> pd.Series:
    """Return the colour of each contact's shaft."""
    colours = palette.shaft_colours(case.shafts)
    by_contact = {name: colours[shaft] for shaft, names in case.shafts.items() for name in names}
    return pd.Series(by_contact, case.places.index, object)


def name_features(case: Case, chosen: Iterable[str] = ()) -> dict[str, list[str]]:
    """Name each shaft's outer contact and the chosen ones. A diagram has room to name all."""
    named = {*chosen, *(names[-1] for names in case.shafts.values())}
    labels = [name if name in named or case.schematic else "" for name in case.places.index]
    return {"label": labels, "colour": contact_colours(case).tolist()}


def shaft_beads(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Return points that join each contact to the next, and for each the rows of those two.

    napari's own lines are flat ribbons, which vanish when they are seen edge on.
    """
    contacts = world(case.places)
    beads = [np.zeros((0, 3))]
    ends = [np.zeros((0, 2), int)]
    for names in case.shafts.values():
        rows = case.places.index.get_indexer(names)
        lengths = np.linalg.norm(np.diff(contacts[rows], axis=0), axis=1)
        for pair, length in zip(pairwise(rows), lengths, strict=True):
            if length <= _ROW_END * np.median(lengths):
                count = min(int(length / _BEAD_SPACING), _MOST_BEADS) + 1
                beads.append(np.linspace(contacts[pair[0]], contacts[pair[1]], count))
                ends.append(np.tile(pair, (count, 1)))
    return np.vstack(beads), np.vstack(ends)


def side_marks(places: np.ndarray) -> LayerData:
    """Return a layer for the letters that name the sides."""
    text = {"string": "{letter}", "color": palette.LETTER_COLOUR, "size": LETTER_POINTS, **_TEXT}
    options = {"name": SIDES, "features": {"letter": list(LETTERS)}, "text": text}
    return places, options | _TEXT_ONLY | _ON_TOP, "points"


def _brain_layer(case: Case) -> LayerData:
    look = {"name": BRAIN, "blending": WITH_DEPTH, "opacity": _BRAIN_OPACITY}
    return _surface_layer(case, look)


def _resection_layer(case: Case) -> LayerData:
    # Flat, or it would hide the contacts inside it, which matter most.
    look = {"name": RESECTION, "blending": FLAT, "opacity": _RESECTION_OPACITY}
    return _surface_layer(case, look)


def _surface_layer(case: Case, look: dict[str, Any]) -> LayerData:
    """Return a hidden, empty surface. `BrainView` gives it its mesh when 3D is first shown."""
    vertices, faces, colours = solids.empty_mesh(case)
    options = {"vertex_colors": colours, "shading": "none", "visible": False}
    return (vertices, faces), options | look | _COMMON, "surface"


def _electrode_layers(case: Case, picture: Picture) -> list[LayerData]:
    if picture.contacts.empty:
        return []
    colours = contact_colours(case).to_numpy()
    dots = {
        "name": CONTACTS,
        "face_color": "shown",
        "face_colormap": palette.RATE_COLOURMAP,
        "border_color": colours.tolist(),
        "border_width": _DOT_BORDER,
        "canvas_size_limits": _ANY_SIZE,
        "features": contact_features(picture, "rate"),
        **contact_style(picture.contacts["rate"]),
    }
    contacts = (world(picture.contacts), dots | _ON_TOP, "points")
    beads, ends = shaft_beads(case)
    if not len(beads):
        return [contacts]
    line = {"name": SHAFTS, "size": SHAFT_WIDTH, "face_color": colours[ends[:, 0]].tolist()}
    return [(beads, line | _BEADS | _ON_TOP, "points"), contacts]


def _mark_layers(case: Case, picture: Picture) -> list[LayerData]:
    table = picture.contacts
    if table.empty:
        return []
    layers: list[LayerData] = []
    for flag, (name, symbol, size, colour) in OVERLAYS.items():
        outline = {
            "name": name,
            "symbol": symbol,
            "size": size,
            "border_color": colour,
            "face_color": "transparent",
            "border_width": (_RING_WIDTH if flag == "hfo_area" else _LABEL_WIDTH) / size,
        }
        # Only the marked points: in 3D, napari draws those that `shown` hides.
        layers.append((world(table[table[flag]]), outline | _ON_TOP, "points"))
    text = {"string": "{label}", "color": {"feature": "colour"}, "size": NAME_POINTS, **_TEXT}
    if case.schematic:
        text["translation"] = _DIAGRAM_NAME_OFFSET
    else:
        lines = {"name": NAME_LINES, "face_color": "white"}
        layers.append((np.zeros((0, 3)), lines | _BEADS | _ON_TOP, "points"))
    names = {"name": NAMES, "features": name_features(case), "text": text}
    layers.append((world(table), names | _TEXT_ONLY | _ON_TOP, "points"))
    return layers
