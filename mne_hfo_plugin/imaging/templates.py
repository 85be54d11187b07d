"""The template brains, for contacts that are stated to be in their frames. Nothing is downloaded.

Both come with nilearn: the T1 image of MNI152 (ICBM 2009a, symmetric), and fsaverage5's surfaces.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage

from ..core.choices import FSAVERAGE, MNI152
from ..dsp.array_types import FloatArray
from ..io.clinical_tables.electrode_tables import Coordinates
from .brain_shape import BrainShape, find_brain
from .meshes import Surface, joined
from .surfaces import outline
from .volumes import as_image, interpolate, upright

#: As FreeSurfer publishes it, on its wiki's page CoordinateSystems. fsaverage is in MNI305.
MNI305_TO_MNI152 = np.array(
    [
        [0.9975, -0.0073, 0.0176, -0.0429],
        [0.0146, 1.0009, -0.0024, 1.5496],
        [-0.0130, -0.0093, 0.9971, 1.1840],
        [0.0, 0.0, 0.0, 1.0],
    ]
)
# An average of many brains is pale. These stretch nilearn's values, which run from 0 to 1, to the
# contrast of one T1 image: about 15 in fluid, 75 in grey matter and 110 in white matter.
_BLACK = 0.2
_GAIN = 165
#: On that scale, between fluid and grey matter.
TISSUE_LEVEL = 58
_THINNING = 2  # every second voxel is enough to tell how far a contact is from the brain


@dataclass(frozen=True)
class Template:
    """A template brain, in mm of its own frame. Each part is loaded at first use, and shared."""

    #: ``mni152`` or ``fsaverage``.
    frame: str
    #: What to call it wherever it is drawn.
    label: str

    @property
    def caution(self) -> str:
        """What a reader must be told of anything that is drawn on it."""
        text = f"This is the {self.label}, not the patient's brain, so places are approximate."
        if self.frame == FSAVERAGE:
            text += " Its image is MNI152's, moved to fsaverage (MNI305) by FreeSurfer's matrix."
        return text

    @property
    def to_mni152(self) -> FloatArray:
        """The transform from its frame to MNI152."""
        return MNI305_TO_MNI152 if self.frame == FSAVERAGE else np.eye(4)

    @cached_property
    def mri(self) -> Any:
        """An upright T1 image without the skull. fsaverage has none, and gets MNI152's, moved."""
        if self.frame == FSAVERAGE:
            image = TEMPLATES[MNI152].mri
            affine = np.linalg.solve(MNI305_TO_MNI152, image.affine)
            return upright(as_image(np.asanyarray(image.dataobj), affine)).image
        from nilearn.datasets import load_mni152_template

        image = load_mni152_template()
        values = (np.asanyarray(image.dataobj) - _BLACK).clip(0) * _GAIN
        return as_image(values.astype(np.int16), image.affine)

    @cached_property
    def surface(self) -> Surface | None:
        """Fsaverage's pial surfaces, or the outline of MNI152's grey and white matter."""
        if self.frame == MNI152:
            tissue = np.asanyarray(self.mri.dataobj) > TISSUE_LEVEL
            return outline(as_image(tissue, self.mri.affine))
        from nilearn.datasets import load_fsaverage

        halves = load_fsaverage("fsaverage5")["pial"].parts.values()
        return joined(*(Surface(half.coordinates, half.faces) for half in halves))

    @cached_property
    def shape(self) -> BrainShape:
        """The brain as the figures draw it."""
        return find_brain(self.mri)

    def distance_outside(self, points: FloatArray) -> FloatArray:
        """Return about how many mm each point lies outside the brain; infinity beyond its image."""
        return interpolate(self._distances, points, outside=np.inf)

    @cached_property
    def _distances(self) -> Any:
        thinned = self.mri.slicer[::_THINNING, ::_THINNING, ::_THINNING]
        is_outside = np.asanyarray(thinned.dataobj) == 0
        distances = ndimage.distance_transform_edt(is_outside, voxel_sizes(thinned.affine))
        return as_image(distances, thinned.affine)

    def in_mni152(self, places: pd.DataFrame) -> pd.DataFrame:
        """Return contacts of its frame in MNI152."""
        points = apply_affine(self.to_mni152, places[list("xyz")].to_numpy(float))
        return pd.DataFrame(points, places.index, list("xyz"))


TEMPLATES = {
    MNI152: Template(MNI152, "MNI152 template"),
    FSAVERAGE: Template(FSAVERAGE, "fsaverage template"),
}


def template_of(source: pd.DataFrame | Coordinates | str | None) -> Template | None:
    """Return the template of a frame's name, or of contacts that are stated to be in its frame.

    Any other frame has none, be it the patient's own, Talairach's or unknown.
    """
    if isinstance(source, pd.DataFrame):
        return TEMPLATES.get(source.attrs.get("template", ""))
    frame = source.template if isinstance(source, Coordinates) else source
    return TEMPLATES.get(frame or "")
