"""One patient as the viewer holds them: events, review, images and contacts. No Qt."""

import copy
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.resection import with_mask
from ..core.channels.labels import ChannelContacts
from ..core.choices import RESECTION_MARGIN, TEMPLATE_FRAMES
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events.files import table_path
from ..core.layout import Layout
from ..core.patient import Patient
from ..imaging.anatomy import check_on_template
from ..imaging.bids_electrodes import UNMOVED_CT_CONTACTS, has_record, image_to_use, recorded_image
from ..imaging.brain_shape import without_skull
from ..imaging.electrodes import (
    as_coordinates,
    contact_channels,
    image_of_frame,
    in_frame,
    read_electrodes,
    schematic_layout,
    shafts_of,
)
from ..imaging.hemispheres import Midplane, find_midplane, midplane_of
from ..imaging.masks import IN_MASK, mask_from_contacts, named_regions, resected_contacts
from ..imaging.registration import apply_transform, move_volume
from ..imaging.shaft_checks import warn_of_wrong_sides
from ..imaging.surfaces import Surface, outline, read_surface
from ..imaging.templates import template_of
from ..imaging.volumes import Upright, read_volume, upright
from ..io.clinical_tables.electrode_tables import read_coordinates
from ..io.outputs.results import read_events
from ..simulation.head import simulate_head
from ..workflows.moved_recordings import locate_recording, look_beside, missing_recordings
from ..workflows.saved_case import READING_OF_CONTACTS, VOLUMES, SavedCase
from .case_picture import Picture as Picture
from .case_picture import picture_of
from .reviewed_result import ReviewedResult

Findings = ReviewedResult  # the name in version 0.1

_NO_BEARING_ON_CONTACTS = {"resection", "surface", "atlas"}  # new ones do not move the contacts
#: What was made for an image, and may not fit another.
_MADE_FOR = {"mri": {"transform", "resection", "atlas"}, "ct": {"transform"}}


class Case:
    """One patient as the viewer shows them: events, their review, images and contacts.

    Everything is optional, and can be added later with `load`. It needs no window. What `save` has
    kept beside a result opens with it, unless something else is given in its place.

    Parameters
    ----------
    results : path, HFOEvents or None
        A folder that ``hfo detect`` wrote, or events.
    **sources
        The other arguments of `load`.

    Attributes
    ----------
    result : ReviewedResult or None
        The events and their review.
    mri, ct, mask : Upright or None
        The volumes, in the MRI's scanner RAS.
    surface : Surface or None
        The surface of the brain, or of the head if no brain can be found in the MRI.
    midplane : Midplane
        The plane between the hemispheres, as in the conference figure: that of the atlas, or else
        of the MRI, or else of the surface. Without any it is x = 0.
    electrodes : DataFrame or None
        The contacts, in that frame.
    electrodes_on : {"mri", "ct"} or None
        The image that they were given on, if the user or their file says.
    places : DataFrame
        The contacts that can be drawn: those with coordinates, or else all in a diagram.
    shafts : dict
        The names in `places` by shaft, each list in the order of the contacts' numbers.
    links : DataFrame
        Whether each of those contacts (a row) is part of each channel (a column).
    regions : Series or None
        The atlas's label at each contact.
    mask_distances : Series or None
        Each contact's distance in mm to the mask, if one was given or painted.
    layout : Layout or None
        How the events' names are read, and with them the labels and the contacts.
    area : HFOArea
        How the area is drawn. By default as in the result's report, or else ``HFOArea()``.
    mask_decides : bool
        Whether the resection follows from the mask and `margin`, rather than from the labels.
    margin : float
        The distance in mm from the mask up to which a contact counts as resected.
    template : str or None
        The name of the template brain, if that stands in for the MRI.
    radiological : bool
        Whether slices show the patient's right on the left.

    See Also
    --------
    mne_hfo_plugin.HFOArea : The rule that turns rates into an area.
    mne_hfo_plugin.imaging.resected_contacts : The contacts in or near a mask.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> contacts = pd.DataFrame({"x": [-30, -35, 30], "y": 0, "z": 0}, ["HL1", "HL2", "HR1"])
    >>> hfo.viewing.Case(electrodes=contacts).shafts
    {'HL': ['HL1', 'HL2'], 'HR': ['HR1']}
    """

    def __init__(self, results: Any = None, **sources: Any) -> None:
        self.result: ReviewedResult | None = None
        self.mri: Upright | None = None
        self.ct: Upright | None = None
        self.mask: Upright | None = None
        self.surface: Surface | None = None
        self.midplane = Midplane()
        self.electrodes: pd.DataFrame | None = None
        self.electrodes_on: str | None = None
        self.regions: pd.Series | None = None
        self.mask_distances: pd.Series | None = None
        self.layout: Layout | None = None
        self.area = HFOArea()
        self.margin = RESECTION_MARGIN
        self.mask_decides = False
        self.template: str | None = None
        self.radiological = False
        self.sources: dict[str, Any] = {}
        self._saved: SavedCase | None = None
        # The parts as the user gave them, and the names of those that are not saved yet.
        self._given: dict[str, Any] = {}
        self._unsaved: frozenset[str] = frozenset()
        self._saved_choices: dict[str, Any] = {}
        self._has_saved_area = False
        self.load(results, **sources)

    def load(
        self,
        results: Any = None,
        *,
        mri: Any = None,
        ct: Any = None,
        electrodes: Any = None,
        resection: Any = None,
        surface: Sequence[str | os.PathLike[str]] | None = None,
        atlas: Any = None,
        frame: str | None = None,
        transform: Any = None,
        electrodes_on: str | None = None,
        recording: Any = None,
    ) -> None:
        """Add or replace parts. After an error, all is as it was.

        Parameters
        ----------
        results : path or HFOEvents
            A folder that ``hfo detect`` wrote, where reviews are then saved; or events.
        mri, ct : path or nibabel image
            The patient's images.
        electrodes : path, montage or DataFrame
            The contacts, as for `read_electrodes` or from it.
        resection : path or nibabel image
            A mask of what was removed, on the MRI.
        surface : list of path
            FreeSurfer surfaces. By default the outline of the atlas or the MRI is used.
        atlas : path or nibabel image
            Labels of regions, on the MRI.
        frame : {"scanner", "surface", "voxel", "mni152", "fsaverage"}
            The frame of `electrodes`. The last two show a template brain, if there is no image.
        transform : path or array
            From the CT's scanner RAS to the MRI's.
        electrodes_on : {"mri", "ct"}
            The image that the coordinates belong to. Those on the CT move with it. By default
            the image that was recorded when they were saved, or else the MRI.
        recording : path or list of path
            Where the recordings are now, if they have moved.
        """
        arguments = {
            "results": results,
            "mri": mri,
            "ct": ct,
            "electrodes": electrodes,
            "resection": resection,
            "surface": surface,
            "atlas": atlas,
            "frame": frame,
            "transform": transform,
            "electrodes_on": electrodes_on,
            "recording": recording,
        }
        before = dict(vars(self))
        try:
            self._load({name: value for name, value in arguments.items() if value is not None})
        except BaseException:
            vars(self).update(before)
            raise

    @property
    def findings(self) -> ReviewedResult | None:
        """The name of `result` up to release 0.2."""
        return self.result

    @findings.setter
    def findings(self, result: ReviewedResult | None) -> None:
        self.result = result

    @property
    def schematic(self) -> bool:
        """Whether the contacts are drawn as a diagram, for want of coordinates."""
        return self.places.attrs.get("frame") == "schematic"

    @property
    def midline(self) -> float:
        """The x in mm at which the hemispheres meet, in the middle of the brain."""
        return float(self.midplane.point[0])

    @property
    def patient(self) -> Patient:
        """The patient's labels, with what the mask says of the resection."""
        events = None if self.result is None else self.result.events
        patient = ((None if events is None else events.patient) or Patient()).with_recordings([])
        if self.mask_distances is None:
            return patient
        options: dict[str, Any] = {"margin": self.margin, "overrule": self.mask_decides}
        return with_mask(patient, self.mask_distances, events, **options)

    @property
    def has_mask(self) -> bool:
        """Whether the mask was given or painted, and is no sketch around the resected contacts."""
        return "resection" in self.sources or (self.mask is not None and self.mask_decides)

    def as_given(self, name: str) -> Any:
        """Return the ``resection`` or the ``atlas`` for a figure, or None if there is none.

        Parameters
        ----------
        name : str
            Which of the two.

        Returns
        -------
        path, nibabel image or None
            On a template it is what the user gave, since only that header states its frame.
        """
        if self.template is not None:
            return self._given.get(name)
        if name == "resection" and self.mask is not None and self.has_mask:
            return self.mask.image
        return self.sources.get(name)

    def keep_painted_mask(self, mask: Upright) -> None:
        """Take a mask as it has been painted. From now on it decides.

        Parameters
        ----------
        mask : Upright
            Its voxels, in the MRI's scanner RAS.
        """
        self.mask = mask
        self.mask_decides = True
        self.sources = self.sources | {"resection": mask.image}
        self._note_given({"resection": mask.image})
        self.measure_mask()

    def drop_mask(self) -> None:
        """Let the labels decide again, and open the case without its mask from now on."""
        self.mask_decides = False
        self._forget("resection")
        self.measure_mask()

    def without_frame(self) -> Self:
        """Return a copy that reads its next contacts as they say, and not in a given frame.

        Returns
        -------
        Case
            It shares everything else.
        """
        case = copy.copy(self)
        case._forget("frame")
        return case

    def save(self) -> None:
        """Save what has changed beside the result, in its folder ``case``.

        Images are linked and not copied. Events that came from no folder have nothing to save to.
        """
        if self._saved is None:
            return
        parts = {name: self._given[name] for name in sorted(self._unsaved)}
        choices = self._choices()
        changed = {key: item for key, item in choices.items() if item != self._saved_choices[key]}
        if parts or changed:
            self._saved.update(parts, changed)
        self._unsaved = frozenset()
        self._saved_choices = choices

    def use_leading_area(self) -> None:
        """Show the leading marker's area, if one leads and nobody has chosen another."""
        if self.result is not None and not self._has_saved_area:
            self.area = self.result.area_to_open_with(self.area)
            self._saved_choices = self._saved_choices | {"Area": self._choices()["Area"]}

    def measure_mask(self) -> None:
        """Find each contact's distance to the mask, as it now is."""
        if self.mask is None or not self.has_mask or self.schematic:
            self.mask_distances = None
        else:
            self.mask_distances = resected_contacts(self.places, self.mask.image)["distance"]

    def reviewed_events(self) -> HFOEvents:
        """Return the events with the review and the present resection applied.

        Returns
        -------
        HFOEvents
            What a report of this case is written from.
        """
        if self.result is None:
            raise HFOError("There are no events yet. Run a detector, or open a result.")
        return self.result.review.applied().with_patient(self.patient)

    def picture(self) -> Picture:
        """Return every channel's and contact's state. A contact has its channels' highest rate.

        Returns
        -------
        Picture
            Tables of ``channels`` and ``contacts``, the resection ``ratio``, whether the
            rates are ``focal``, and the ``findings`` that they come from.
        """
        return picture_of(self)

    def without_diagram(self) -> Self:
        """Return a copy without the diagram of contacts, which is shown in place of the images.

        Returns
        -------
        Case
            It shares the events and the images. Contacts that have coordinates stay.
        """
        case = copy.copy(self)
        if self.schematic:
            case.places = self.places.iloc[:0]
            case.places.attrs = {"frame": "scanner"}
            case.links = self.links.iloc[:0]
            case.shafts = {}
        return case

    def _load(self, given: dict[str, Any]) -> None:
        results = given.pop("results", None)
        choices: dict[str, Any] = {}
        replaced = [name for name in _MADE_FOR if name in given and name in self.sources]
        if has_record(_sidecar_of(given.get("electrodes"))):
            # What was said of an earlier table does not hold for one that states its own frame.
            self._forget(*READING_OF_CONTACTS)
        recording = given.pop("recording", None)
        self._note_given(given)
        named = set(given)
        if results is not None:
            self._open_results(results)
            if self._saved is not None:
                replaced += [name for name in _MADE_FOR if self._replaces_saved(name)]
            restored, choices = self._restore()
            given = restored | given
            given = self._sources_of_results(named, set(restored)) | given
        if recording is not None:
            for path in [recording] if isinstance(recording, str | os.PathLike) else recording:
                self.locate_recording(path)
        for name in given.keys() & VOLUMES:
            given[name] = read_volume(given[name])
        self.sources = self.sources | given
        new = set(given)
        self._load_images(new)
        if "electrodes" in self.sources and new - _NO_BEARING_ON_CONTACTS:
            self.electrodes_on = self._image_of_electrodes()
            self.electrodes = self._read_electrodes()
        self._show_template(new)
        self._place_contacts()
        self._load_mask(new)
        self._warn_of_replaced(replaced, named)
        self._keep_montage_as_table()
        if results is not None:
            self._take_choices(choices)

    def _open_results(self, results: Any) -> None:
        if isinstance(results, HFOEvents):
            self.result = ReviewedResult(results, None)
            self._saved = None
        else:
            path = Path(results)
            events = read_events(path)
            look_beside(events, table_path(path).parent)
            self.result = ReviewedResult(events, path)
            self._saved = SavedCase(path, events)
        self.layout = ChannelContacts.of_events(self.result.events).layout
        self.area = self.result.first_area(self.area)
        # What was loaded before these results belongs to them too.
        self._unsaved = frozenset(name for name, item in self._given.items() if item is not None)

    def _sources_of_results(self, named: set[str], restored: set[str]) -> dict[str, Any]:
        """Return the contacts that come with the results, and for a simulation its head."""
        at_hand = {*named, *self.sources}
        if self.result is None or "electrodes" in at_hand:
            return {}
        events = self.result.events
        if events.patient and events.patient.simulated and "mri" not in at_hand | restored:
            head = simulate_head(ChannelContacts.of_events(events).contacts)
            self.surface = outline(head.brain)
            self.midplane = midplane_of(head.brain)
            self.mri = upright(head.mri)
            self.sources = self.sources | {"mri": head.mri}
            return {"ct": head.ct, "electrodes": head.electrodes}
        if self.result.folder is not None:
            table = table_path(self.result.folder).with_name("electrodes.tsv")
            if table.is_file():
                return {"electrodes": table}
        return {}

    def locate_recording(self, path: str | os.PathLike[str]) -> None:
        """Open a recording that has moved, and remember its new place.

        Parameters
        ----------
        path : path
            Its file, or a folder that holds it. It must give the signal that was analysed.
        """
        if self.result is None:
            raise HFOError("A recording is shown only with its events. Give the results too.")
        locate_recording(self.result.events, path)
        places = [*self._given.get("recording", ()), Path(path).expanduser().absolute()]
        self._note_given({"recording": list(dict.fromkeys(places))})

    # The saved case

    def _note_given(self, parts: dict[str, Any]) -> None:
        self._given = self._given | parts
        self._unsaved = self._unsaved | set(parts)

    def _forget(self, *names: str) -> None:
        """Take sources out of the case, and out of what is saved next."""
        self.sources = {name: item for name, item in self.sources.items() if name not in names}
        self._note_given(dict.fromkeys(names))

    def _replaces_saved(self, name: str) -> bool:
        source = self._given.get(name)
        return source is not None and self._saved is not None and self._saved.differs(name, source)

    def _restore(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the saved parts for which nothing else was given, and the saved choices."""
        if self._saved is None or self.result is None:
            return {}, {}
        parts, choices = self._saved.open(without=set(self._unsaved))
        places = parts.pop("recording", [])
        for path in places:
            if missing_recordings(self.result.events):
                with suppress(HFOError, OSError):  # the review says which are still missing
                    locate_recording(self.result.events, path)
        self._given = self._given | parts | ({"recording": places} if places else {})
        if "electrodes" in self._unsaved:  # so what was saved about the earlier table goes
            self._note_given({name: self._given.get(name) for name in READING_OF_CONTACTS})
        return parts, choices

    def _keep_montage_as_table(self) -> None:
        """Save contacts that came neither from a file nor as a table in the MRI's frame."""
        source = self._given.get("electrodes")
        if source is not None and not isinstance(source, str | os.PathLike | pd.DataFrame):
            self._note_given({"electrodes": self.electrodes, **dict.fromkeys(READING_OF_CONTACTS)})

    def _warn_of_replaced(self, images: list[str], named: set[str]) -> None:
        for image in dict.fromkeys(images):
            kept = (_MADE_FOR[image] & self.sources.keys()) - named
            if kept:
                warn(
                    f"The {image.upper()} was replaced, and these were made for the earlier one: "
                    f"{listing(sorted(kept))}. Check that they still fit."
                )

    def _choices(self) -> dict[str, Any]:
        own_area = self.result and self.result.saved_area
        return {
            # The choice holds only while the result's own area is the one that it replaced.
            "Area": {
                "Chosen": self.area.get_params(),
                "InPlaceOf": own_area and own_area.get_params(),
            },
            "Margin": self.margin,
            "MaskDecides": self.mask_decides,
            "Radiological": self.radiological,
        }

    def _take_choices(self, saved: dict[str, Any]) -> None:
        present = self._choices()
        choices = present | saved
        self._has_saved_area = False
        try:
            if "Area" in saved and saved["Area"]["InPlaceOf"] == present["Area"]["InPlaceOf"]:
                area = HFOArea(**saved["Area"]["Chosen"])
                area.check_parameters()
                self.area = area
                self._has_saved_area = True
            self.margin = float(choices["Margin"])
        except (HFOError, KeyError, TypeError, ValueError) as error:
            warn(f"The choices saved with this case are damaged, and are not used ({error!r}).")
        self.radiological = bool(choices["Radiological"])
        if "resection" not in self._unsaved:
            self.mask_decides = self.has_mask and bool(choices["MaskDecides"])
        self.measure_mask()
        self._saved_choices = self._choices() | {"MaskDecides": choices["MaskDecides"]}

    def _load_images(self, new: set[str]) -> None:
        sources = self.sources
        if "mri" in new:
            self.mri = upright(sources["mri"])
        if "ct" in sources and new & {"ct", "transform"}:
            self.ct = upright(move_volume(sources["ct"], sources.get("transform", np.eye(4))))
        brain_image = self._first_source("atlas", "mri")
        if "surface" in sources and new & {"surface", "mri"}:
            self.surface = read_surface(*sources["surface"], image=sources.get("mri"))
        elif new & {"mri", "atlas"}:
            self.surface = outline(
                brain_image if "atlas" in sources else without_skull(brain_image)
            )
        if new & {"mri", "atlas"}:
            self.midplane = midplane_of(brain_image)
        elif "surface" in new and brain_image is None and self.surface is not None:
            self.midplane = find_midplane(self.surface)

    def _first_source(self, *names: str) -> Any:
        return next((self.sources[name] for name in names if name in self.sources), None)

    def _image_of_electrodes(self) -> str | None:
        sources = self.sources
        table = sources["electrodes"]
        if isinstance(table, pd.DataFrame):
            recorded = table.attrs.get("image")
        else:
            recorded = recorded_image(_sidecar_of(table))
        stated = sources.get("electrodes_on")
        image = image_to_use(recorded, stated, has_transform="transform" in sources)
        if stated == "ct" and "ct" not in sources:
            raise HFOError("The contacts are said to be on the CT, but there is none. Give ct=.")
        if recorded == image == "ct" and "mri" in sources and "transform" not in sources:
            warn(UNMOVED_CT_CONTACTS)
        return image

    def _read_electrodes(self) -> pd.DataFrame:
        sources = self.sources
        on_ct = self.electrodes_on == "ct"
        table = sources["electrodes"]
        frame = sources.get("frame")
        if isinstance(table, pd.DataFrame):
            table = in_frame(table, frame if frame in TEMPLATE_FRAMES else None)
        else:
            if self._first_source("mri", "ct") is None and _states_template(table, frame):
                image = None
            elif on_ct:
                image = sources.get("ct")
            else:
                on_mri = image_of_frame(table, frame, sources.get("mri"), sources.get("atlas"))
                image = sources.get("ct") if on_mri is None else on_mri
            table = read_electrodes(table, image=image, frame=frame)
        if on_ct and "transform" in sources:
            table = apply_transform(table, sources["transform"])
        return table[list("xyz")]

    def _show_template(self, new: set[str]) -> None:
        """Let a template stand in for the images, while the contacts are in its frame."""
        sources = self.sources
        template = None
        is_placed = self.electrodes is not None and not self.electrodes.dropna().empty
        if is_placed and self._first_source("mri", "ct") is None:
            template = template_of(self.electrodes)
        if self.template is not None and template is None and "mri" not in sources:
            self.mri = None
            self.mask = self.mask if self.has_mask else None
            self.surface = None
            self._load_images({"atlas", "surface"} & sources.keys())
        self.template = None if template is None else template.label
        if template is not None and self.electrodes is not None and new:
            parts = map(self.as_given, ("resection", "atlas"))
            check_on_template(template, self.electrodes, *parts)
            self.mri = upright(template.mri)
            self.midplane = Midplane()
            if "surface" not in sources:
                self.surface = template.surface

    def _place_contacts(self) -> None:
        channels = self.result.events.channels if self.result else []
        self.regions = None
        if self.electrodes is not None and self.electrodes.notna().any(axis=None):
            self.places = self.electrodes.dropna()
            if "atlas" in self.sources:
                self.regions = named_regions(self.places, self.sources["atlas"])
            midplane = None if self.surface is None else self.midplane
            warn_of_wrong_sides(self.places, midplane, self.layout)
        else:
            self.places = schematic_layout(channels, self.layout)
        self.shafts = shafts_of(self.places.index, self.layout)
        self.links = contact_channels(self.places.index, channels, self.layout)
        lost = self.links.columns[~self.links.any()]
        if len(lost):
            warn(f"No contact of {listing(lost)} has a place, so they are only in the table.")

    def _load_mask(self, new: set[str]) -> None:
        """Take a mask that was given. Until one decides, draw one around the resected contacts."""
        if "resection" in new:
            self.mask = binary_mask(self.sources["resection"])
            self.mask_decides = True
        grid = self.mri or self.ct
        if grid and not self.has_mask:
            labels = () if self.schematic else self.patient.resected
            resected = ChannelContacts(self.places.index, self.layout).channels_with(labels)
            self.mask = upright(mask_from_contacts(self.places, resected, grid.image), labels=True)
        self.measure_mask()


def _sidecar_of(electrodes: Any) -> dict[str, Any]:
    """Return the ``coordsystem.json`` of a table that is given as a file."""
    is_file = isinstance(electrodes, str | os.PathLike)
    return read_coordinates(Path(electrodes)).system if is_file else {}


def _states_template(electrodes: Any, frame: str | None) -> bool:
    return template_of(frame or as_coordinates(electrodes)) is not None


def binary_mask(image: Any) -> Upright:
    """Return a mask upright, with 1 where it exceeds one half and 0 elsewhere."""
    mask = upright(image, labels=True)
    return replace(mask, data=(mask.data > IN_MASK).astype(np.uint8))
