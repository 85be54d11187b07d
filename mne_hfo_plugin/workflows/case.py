"""One patient as the viewer holds them: events, review, images and contacts. No Qt."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.rates import eligible_channels
from ..clinical.resection import resection_ratio
from ..core.channels.labels import ChannelContacts
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.layout import Layout
from ..core.patient import Patient
from ..imaging.electrodes import contact_channels, read_electrodes, schematic_layout
from ..imaging.masks import atlas_labels, mask_from_contacts, resected_contacts
from ..imaging.registration import apply_transform, move_volume
from ..imaging.surfaces import Surface, outline, read_surface
from ..imaging.volumes import Upright, read_volume, upright
from ..io.outputs.results import read_events
from ..simulation.head import simulate_head
from .moved_recordings import locate_recording, look_beside
from .reviewed_result import ReviewedResult

Findings = ReviewedResult  # the name in version 0.1


@dataclass(frozen=True)
class Picture:
    """What is shown: tables of ``channels`` and ``contacts``, and the resection ``ratio``.

    ``focal`` says whether any channel stands out; it is None without rates.
    """

    channels: pd.DataFrame
    contacts: pd.DataFrame
    ratio: float
    focal: bool | None = None


class Case:
    """What the viewer shows. Everything is optional, and can be added later with `load`.

    Attributes
    ----------
    findings : ReviewedResult or None
        The events and their review.
    mri, ct, mask : Upright or None
        The volumes, in the MRI's scanner RAS.
    electrodes : DataFrame or None
        The contacts, in that frame.
    layout : Layout or None
        How the events' names are read, and with them the labels and the contacts.
    area : HFOArea
        The kind and rule that are shown.
    mask_decides : bool
        Whether the resection follows from the mask and `margin`, rather than from the labels.
    """

    def __init__(self, results: Any = None, **sources: Any) -> None:
        self.findings: ReviewedResult | None = None
        self.mri: Upright | None = None
        self.ct: Upright | None = None
        self.mask: Upright | None = None
        self.surface: Surface | None = None
        self.electrodes: pd.DataFrame | None = None
        self.area, self.margin, self.mask_decides = HFOArea(), 0.0, False
        self.sources: dict[str, Any] = {}
        self.layout: Layout | None = None
        self._distances: pd.DataFrame | None = None
        self._labels: pd.Series | None = None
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
        """Add or replace parts; see `napari_hfo.view`. After an error, all is as it was."""
        given = {
            name: value for name, value in locals().items() if value is not None and name != "self"
        }
        before = dict(vars(self))
        try:
            self._load(given)
        except BaseException:
            vars(self).update(before)
            raise

    def _load(self, given: dict[str, Any]) -> None:
        if "results" in given:
            given = self._open_results(given.pop("results"), given) | given
        if "recording" in given:
            self._locate(given.pop("recording"))
        for name in {"mri", "ct", "resection", "atlas"} & set(given):
            given[name] = read_volume(given[name])
        self.sources = known = self.sources | given
        if "mri" in given:
            self.mri = upright(known["mri"])
        if {"ct", "transform"} & set(given) and "ct" in known:
            self.ct = upright(move_volume(known["ct"], known.get("transform", np.eye(4))))
        if "surface" in known and {"surface", "mri"} & set(given):
            self.surface = read_surface(*known["surface"], image=known.get("mri"))
        elif {"mri", "atlas"} & set(given):
            self.surface = outline(known.get("atlas", known.get("mri")))
        if "electrodes" in known and set(given) - {"resection", "surface", "atlas"}:
            self.electrodes = self._read_electrodes()
        if "resection" in given:
            self.mask, self.mask_decides = upright(known["resection"], labels=True), True
            self.mask = Upright(
                (self.mask.data > 0.5).astype(np.uint8), self.mask.spacing, self.mask.origin
            )
        channels = self.findings.events.channels if self.findings else []
        placed = self.electrodes is not None and self.electrodes.notna().any(axis=None)
        self.places = (
            self.electrodes.dropna()
            if self.electrodes is not None and placed
            else schematic_layout(channels, self.layout)
        )
        self.links = contact_channels(self.places.index, channels, self.layout)
        if len(lost := self.links.columns[~self.links.any()]):
            warn(f"No contact of {listing(lost)} has a place, so they are only in the table.")
        self._labels = (
            atlas_labels(self.places, known["atlas"]) if "atlas" in known and placed else None
        )
        if not self.mask_decides and (grid := self.mri or self.ct):
            resected = ChannelContacts(self.places.index, self.layout).channels_with(
                self.patient.resected if placed else ()
            )
            self.mask = upright(mask_from_contacts(self.places, resected, grid.image), labels=True)
        self.midline = 0.0 if self.surface is None else float(self.surface.vertices[:, 0].mean())
        self.measure_mask()

    def _open_results(self, results: Any, given: dict[str, Any]) -> dict[str, Any]:
        """Open events, and return the sources that come with them."""
        folder = None if isinstance(results, HFOEvents) else Path(results)
        events = results if folder is None else read_events(folder)
        if folder is not None:
            look_beside(events, folder if folder.is_dir() else folder.parent)
        self.findings = ReviewedResult(events, folder)
        known = ChannelContacts.of_events(events)
        self.layout = known.layout
        if self.findings.kinds and self.area.kind not in self.findings.kinds:
            self.area = HFOArea(self.findings.kinds[0], self.area.rule)
        if "electrodes" in {*given, *self.sources}:
            return {}
        if events.patient and events.patient.simulated and "mri" not in {*given, *self.sources}:
            head = simulate_head(known.contacts)
            self.surface = outline(head.brain)
            self.mri = upright(head.mri)
            self.sources = self.sources | {"mri": head.mri}
            return {"ct": head.ct, "electrodes": head.electrodes}
        table = folder and (folder if folder.is_dir() else folder.parent) / "electrodes.tsv"
        return {"electrodes": table} if table and table.is_file() else {}

    def _locate(self, paths: Any) -> None:
        if self.findings is None:
            raise HFOError("A recording is shown only with its events. Give the results too.")
        for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
            locate_recording(self.findings.events, path)

    def _read_electrodes(self) -> pd.DataFrame:
        known = self.sources
        on_ct = known.get("electrodes_on") == "ct"
        if on_ct and "ct" not in known:
            raise HFOError("The contacts are said to be on the CT, but there is none. Give ct=.")
        table = known["electrodes"]
        if not isinstance(table, pd.DataFrame):
            image = known["ct"] if on_ct else known.get("atlas", known.get("mri", known.get("ct")))
            if known.get("frame") == "voxel" and not on_ct:
                image = known.get("mri", image)
            table = read_electrodes(table, image=image, frame=known.get("frame"))
        return (
            apply_transform(table, known["transform"]) if on_ct and "transform" in known else table
        )[list("xyz")]

    @property
    def schematic(self) -> bool:
        """Whether the contacts are drawn as a diagram, for want of coordinates."""
        return self.places.attrs.get("frame") == "schematic"

    @property
    def patient(self) -> Patient:
        """The patient's labels, with the resection of the mask if that decides."""
        patient = ((self.findings and self.findings.events.patient) or Patient()).with_recordings(
            []
        )
        if self.mask_decides and self._distances is not None:
            near = self._distances["distance"] <= self.margin
            placed = ChannelContacts(self.places.index, self.layout)
            # The mask says nothing of a contact without a place.
            patient.resected = {*near.index[near], *placed.absent(patient.resected)}
        return patient

    def measure_mask(self) -> None:
        """Find each contact's distance to the mask, as it now is."""
        usable = self.mask is not None and self.mask_decides and not self.schematic
        self._distances = (
            resected_contacts(self.places, self.mask.image) if self.mask and usable else None
        )

    def reviewed_events(self) -> HFOEvents:
        """Return the events with the review and the present resection applied."""
        if self.findings is None:
            raise HFOError("There are no events yet. Run a detector, or open a result.")
        return self.findings.review.applied().with_patient(self.patient)

    def picture(self) -> Picture:
        """Return every channel's and contact's state. A contact has its channels' highest rate."""
        patient = self.patient
        known = ChannelContacts(self.links.columns, self.layout)
        channels, ratio = (
            pd.DataFrame({"rate": np.nan, "hfo_area": False}, self.links.columns),
            np.nan,
        )
        focal = None
        if self.findings is not None and self.findings.kinds:
            focal = self.findings.focal(self.area.kind)
            rates = self.findings.rates(self.area.kind)
            area = self.area.from_rates(rates[eligible_channels(self.findings.events)]).channels
            channels = channels.assign(rate=rates.mean(), hfo_area=channels.index.isin(area))
            ratio = resection_ratio(area, patient, layout=self.layout)
        if self.findings is not None:
            channels = channels.join(self.findings.events.channel_scores)
        highest = np.where(self.links.to_numpy()[..., None], channels.to_numpy(float), np.nan)
        values = pd.DataFrame(
            np.fmax.reduce(highest, axis=1, initial=np.nan), self.places.index, channels.columns
        )
        contacts = self.places.join(values.assign(hfo_area=values["hfo_area"] == 1))
        placed = ChannelContacts(self.places.index, self.layout)
        for name in ("soz", "resected"):
            labels = getattr(patient, name)
            contacts[name] = contacts.index.isin(placed.channels_with(labels))
            members = channels.index.isin(known.channels_with(labels, both=name == "resected"))
            channels[name] = pd.array(members if labels else [None] * len(members), "boolean")
        if self._distances is not None:
            contacts["mask_distance"] = self._distances["distance"]
        if self._labels is not None:
            contacts["region"] = self._labels
            channels["region"] = (
                self._labels[self.links.idxmax()].where(self.links.any().to_numpy()).to_numpy()
            )
        return Picture(channels, contacts, ratio, focal)
