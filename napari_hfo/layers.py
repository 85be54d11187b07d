"""From a case to napari's layer data. napari gets (S, A, R) axes, a scale and a translation."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer

from mne_hfo_plugin.imaging.electrodes import shafts_of
from mne_hfo_plugin.imaging.volumes import Upright
from mne_hfo_plugin.workflows.case import Case, Picture

from .fixed_points import Points

#: The key, in a layer's metadata, of what the panel needs in order to take the layer over.
SOURCES = "hfo_sources"
LayerData = tuple[Any, dict[str, Any], str]

MRI, CT, BRAIN, MASK, SHAFTS = "MRI", "CT", "Brain surface", "Resection mask", "Shafts"
CONTACTS, NAMES, SIDES = "Contacts", "Contact names", "Sides"
#: Outlines, with their sizes in mm, in Okabe and Ito's colours. The HFO area's ring is drawn
#: last, and is wide enough to go around the other two.
OVERLAYS = {
    "resected": ("Resected", "square", 4.2, "#1FD1A0"),
    "soz": ("SOZ", "diamond", 6.0, "#56B4E9"),
    "hfo_area": ("HFO area", "disc", 9.0, "#FF6F1F"),
}
_RING_WIDTH = 1.3  # mm; the boldest mark, since it is the result
_LABEL_WIDTH = 0.5  # mm, of the outlines of SOZ and resection
MASK_OPACITY = 0.22  # the anatomy shows through
_BRAIN_WHITE = 2.3  # the relief reaches 1, so the brain stays grey and the marks stand out
_LARGEST_DOT = 10_000  # pixels; napari's own limit
_COMMON = {"axis_labels": ("S", "A", "R")}
_ON_TOP = {"blending": "translucent_no_depth", "ndim": 3, "projection_mode": "all", **_COMMON}
_TEXT_ONLY = {"size": 0, "face_color": "transparent", "border_color": "transparent"}
_TEXT = {"anchor": "center", "blending": "translucent_no_depth"}


def create(data: Any, options: dict[str, Any], kind: str) -> Any:
    """Return the layer for some layer data. Its points, if it has any, cannot be edited."""
    return Points(data, **options) if kind == "points" else Layer.create(data, options, kind)


def world(table: pd.DataFrame) -> np.ndarray:
    """Return the places of contacts in napari's axes."""
    return table[list("zyx")].to_numpy(float)


def volume_layer(volume: Upright, name: str) -> LayerData:
    """Return an MRI, a CT or a mask. The mask's voxels are shared, so painting changes them."""
    options: dict[str, Any] = {
        "name": name,
        "scale": volume.spacing[::-1],
        "translate": volume.origin[::-1],
        **_COMMON,
    }
    if name == MASK:
        colours = {None: OVERLAYS["resected"][3], 0: "transparent"}
        return (
            volume.data.T,
            options
            | {"colormap": colours, "opacity": MASK_OPACITY, "blending": "translucent_no_depth"},
            "labels",
        )
    sample = volume.data[::3, ::3, ::3]
    if name == CT:  # bone and metal only
        low, high = (
            (300.0, 3000.0) if sample.min() < -500 else (np.percentile(sample, 95), sample.max())
        )
        options |= {"colormap": "bop orange", "blending": "additive", "opacity": 0.45}
    else:
        low, high = (
            sample.min(),
            1.9 * np.percentile(sample, 99.5),
        )  # dim, so that the marks stand out
    limits = (float(low), float(max(high, low + 1e-6)))
    return (
        volume.data.T,
        options
        | {"contrast_limits": limits, "projection_mode": "none", "interpolation2d": "linear"},
        "image",
    )


def contact_style(picture: Picture, column: str) -> dict[str, Any]:
    """Return the contacts' features, sizes and symbols. One that was not analysed is a cross."""
    values = picture.contacts[column]
    top = float(values.max()) if values.max() > 0 else 1.0
    return {
        "features": picture.contacts.filter(["rate", "region"])
        .reset_index()
        .assign(shown=values.fillna(0).to_numpy()),
        "size": 1.8 + 1.3 * np.sqrt(values.fillna(0).to_numpy() / top),
        "symbol": np.where(values.isna() & values.notna().any(), "x", "disc").tolist(),
        "face_contrast_limits": (0.0, top),
    }


def name_features(case: Case, chosen: Iterable[str] = ()) -> dict[str, list[str]]:
    """Name each shaft's outer contact and the chosen ones; all would cover each other."""
    named = {*chosen, *(names[-1] for names in shafts_of(case.places.index, case.layout).values())}
    return {
        "label": [name if name in named or case.schematic else "" for name in case.places.index]
    }


def shaft_steps(case: Case, hidden: Iterable[str] = ()) -> np.ndarray:
    """Return the vectors from each contact to the next, without those of hidden contacts."""
    shafts = shafts_of(case.places.index, case.layout)
    pairs = np.array([pair for names in shafts.values() for pair in pairwise(names)], object)
    steps = world(case.places.loc[pairs.ravel()]).reshape(-1, 2, 3).copy()
    if not len(steps):
        return steps
    steps[:, 1] -= steps[:, 0]
    lengths = np.linalg.norm(steps[:, 1], axis=1)
    # A longer step goes from the end of a grid's row to the start of the next.
    neighbours = lengths <= 2 * np.median(lengths)
    return steps[neighbours & ~np.isin(pairs, list(hidden)).any(axis=1)]


def contact_layers(case: Case, picture: Picture) -> list[LayerData]:
    """Return the shafts, the names, the three overlays and the contacts, bottom first."""
    table = picture.contacts
    if table.empty:
        return []
    points = world(table)
    steps = shaft_steps(case)
    layers: list[LayerData] = []
    if len(steps):
        style = {"edge_color": "#C9D1D9", "edge_width": 0.6, "vector_style": "line", "opacity": 0.9}
        layers.append((steps, {"name": SHAFTS, **style, **_ON_TOP}, "vectors"))
    text = {
        "string": "{label}",
        "color": "white",
        "size": 9,
        "translation": (-7, -7, 0),
        **_TEXT,
    }
    names = {"features": name_features(case), "text": text, **_TEXT_ONLY}
    layers.append((points, {"name": NAMES, **names, **_ON_TOP}, "points"))
    for column, (name, symbol, size, colour) in OVERLAYS.items():
        outline = {
            "symbol": symbol,
            "size": size,
            "border_color": colour,
            "face_color": "transparent",
            "border_width": (_RING_WIDTH if column == "hfo_area" else _LABEL_WIDTH) / size,
        }
        # Only the marked points: in 3D, napari draws those that `shown` hides.
        layers.append((world(table[table[column]]), {"name": name, **outline, **_ON_TOP}, "points"))
    look = {
        "face_color": "shown",
        "face_colormap": "viridis",
        "border_color": "white",
        "border_width": 0.1,
        "canvas_size_limits": (0, _LARGEST_DOT),  # so that a size of zero hides a contact
    }
    layers.append(
        (points, {"name": CONTACTS, **contact_style(picture, "rate"), **look, **_ON_TOP}, "points")
    )
    return layers


def case_layers(case: Case) -> list[LayerData]:
    """Return every layer of a case, bottom first."""
    volumes = {MRI: case.mri, CT: case.ct, MASK: case.mask}
    layers = [volume_layer(volume, name) for name, volume in volumes.items() if volume]
    if case.surface is not None:
        vertices, faces = case.surface
        mesh = (vertices[:, ::-1], faces[:, ::-1], _relief(vertices, faces))
        look = {
            "contrast_limits": (0, _BRAIN_WHITE),
            "shading": "none",
            "visible": False,
            "blending": "opaque",  # with a depth test, so that the near side is what is seen
        }
        under_mask = len(layers) - bool(case.mask)
        layers.insert(under_mask, (mesh, {"name": BRAIN, **look, **_COMMON}, "surface"))
    contacts = contact_layers(case, case.picture())
    # A diagram laid over anatomy would put contacts where they are not.
    return (contacts or layers) if case.schematic else layers + contacts


def _relief(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Light the surface from all around, which keeps the folds visible from any side."""
    corners, normals = vertices[faces], np.zeros_like(vertices)
    np.add.at(
        normals,
        faces,
        np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None],
    )
    outward = vertices - vertices.mean(axis=0)
    reach = np.linalg.norm(outward / outward.std(axis=0).clip(1), axis=1)
    facing = np.abs((normals * outward).sum(axis=1))
    facing /= np.linalg.norm(normals, axis=1) * np.linalg.norm(outward, axis=1) + 1e-12
    return (0.25 + 0.75 * facing) * np.minimum(reach / np.percentile(reach, 80), 1) ** 3


def side_marks() -> LayerData:
    """Return an empty layer for the letters that name the sides."""
    text = {"string": "{letter}", "color": "#F0E442", "size": 18, **_TEXT}
    return (
        np.zeros((6, 3)),
        {
            "name": SIDES,
            "features": {"letter": list("ISPALR")},
            "text": text,
            **_TEXT_ONLY,
            **_ON_TOP,
        },
        "points",
    )
