"""The cohort's tables and report, from the patients' current summaries."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...clinical.area import HFOArea
from ...clinical.cohort import cohort_not_focal_text, default_kind, outcome_table
from ...clinical.marker_comparison import compare_markers
from ...clinical.outcome import OutcomeClassifier
from ...core.errors import HFOError, listing, warn
from ...core.events import HFOEvents
from ...core.events.kinds import AUTO, FRANDR, LABELS
from ...core.events.table import empty_table
from ...core.feedback.notes import noting_warnings
from ...core.writing.atomic import staged, writing
from ...core.writing.tsv import write_tsv
from ...imaging.electrodes import read_electrodes
from ...io.clinical_tables.electrode_tables import read_coordinates
from ...io.outputs.results import read_events
from ...io.reviewing.files import review_path
from ...viz.cohort import cohort_page
from ...viz.methods import steps_of
from ..inputs import fingerprint
from ..results import CONTACTS
from ..saved_reviews import has_review, reviewed, reviews_sentence, saved_rater
from .ledger import Ledger, digest
from .marking import (
    COHORT_REPORT,
    COHORT_TABLE,
    FAILURES,
    MARKER_TABLE,
    SET_ASIDE,
    summary_table,
    unmark,
)

_ENTRY = "cohort"
_FILES = (COHORT_TABLE, COHORT_REPORT, MARKER_TABLE, FAILURES, *SET_ASIDE.values())
_ONE_KIND = (
    "Every patient's area and prediction here are from the {marker} rate, whichever marker leads "
    "in their own report. --kind chooses another."
)


@dataclass(frozen=True)
class Cohort:
    """All that the cohort's files are made from.

    Attributes
    ----------
    ledger : Ledger
        That of the derivative.
    area : HFOArea
        How each patient's area is drawn.
    rater : str or None
        Whose reviews are applied.
    summaries : dict
        The key of each current summary, by its patient.
    left_out : list of str
        The patients whom the run did not choose, and whose summaries are outdated.
    failed : dict
        The reason for each recording or patient that failed.
    """

    ledger: Ledger
    area: HFOArea
    rater: str | None
    summaries: dict[str, str]
    left_out: list[str]
    failed: dict[str, str]

    def _folder(self, id: str) -> Path:
        return summary_table(self.ledger.out, id).parent

    def _reviews(self) -> dict[str, Path]:
        """Return the file of each review to apply, by its patient."""
        if self.rater is None:
            return {}
        folders = {id: self._folder(id) for id in self.summaries}
        return {
            id: review_path(folder, saved_rater(folder, self.rater))
            for id, folder in folders.items()
            if has_review(folder, self.rater)
        }

    def _key(self) -> str:
        reviews = {id: digest(path) for id, path in self._reviews().items()}
        summaries = list(self.summaries.items())
        return fingerprint(summaries, self.left_out, self.failed, self.rater, reviews)

    def is_current(self) -> bool:
        """Say whether the files on disk are this cohort's."""
        return bool(self.summaries) and self.ledger.entry(_ENTRY).get("Key") == self._key()

    def update(self) -> str | None:
        """Write the files unless they are current, and return the report's caution."""
        notes = self._tell()
        key = self._key()
        if self.ledger.entry(_ENTRY).get("Key") != key:
            self._write(key, notes)
        if self.summaries:
            unmark(self.ledger.out / COHORT_TABLE)
        return self.ledger.entry(_ENTRY).get("Caution")

    def _tell(self) -> list[str]:
        """Warn of the patients and the reviews that are left out, and return the report's notes."""
        reviews = self._reviews()
        unreviewed = [id for id in self.summaries if id not in reviews]
        with noting_warnings() as notes:
            if self.left_out:
                warn(
                    f"The cohort leaves out {listing(self.left_out)}, analysed with other "
                    "settings or from inputs that have changed."
                )
            if self.rater is not None and unreviewed:
                warn(
                    f"The rater {self.rater} has no review of {', '.join(unreviewed)}. "
                    "Their events count as they were detected."
                )
        for id in unreviewed:
            if sentence := reviews_sentence(self._folder(id)):
                warn(f"{sentence} No review of it is applied to the cohort. Choose with --rater.")
        if reviews:
            notes.insert(
                0,
                f"The review of the rater {self.rater} is applied to {', '.join(reviews)}. "
                "Each patient's own report shows the events as they were detected.",
            )
        return notes

    def _write(self, key: str, notes: list[str]) -> None:
        out = self.ledger.out
        caution = None
        # Without a current patient, an earlier report of the cohort stays, with its mark.
        names = _FILES if self.summaries else (FAILURES,)
        with writing(out / names[0]), staged(out, names, overwrite=True) as scratch:
            if self.failed:
                failures = pd.DataFrame(self.failed.items(), columns=["source", "reason"])
                write_tsv(failures, scratch / FAILURES)
            if self.summaries:
                reasons = [f"{source} failed: {reason}" for source, reason in self.failed.items()]
                caution = self._write_report_and_tables(notes + reasons, scratch)
        self.ledger.record(_ENTRY, key, [out / name for name in names], Caution=caution)

    def _contacts_on_templates(self) -> dict[str, pd.DataFrame]:
        """Return the contacts of each summary whose copy of them is in a template's frame."""
        contacts: dict[str, pd.DataFrame] = {}
        for id in self.summaries:
            table = self._folder(id) / CONTACTS
            if not table.is_file():
                continue
            try:
                stated = read_coordinates(table)
                if stated.template and stated.points.notna().any(axis=None):
                    contacts[id] = read_electrodes(stated)
            except HFOError as error:
                warn(f"The contacts of {id} are not drawn. {error}")
        return contacts

    def _write_report_and_tables(self, notes: list[str], folder: Path) -> str | None:
        """Write them, reading one patient at a time, and return the caution."""
        reviews = self._reviews()
        outlines = {}

        def each_patient() -> Iterator[HFOEvents]:
            for id in self.summaries:
                events = read_events(self._folder(id))
                if id in reviews:
                    events = reviewed(events, self._folder(id), self.rater)
                outlines[id] = _without_rows(events)
                yield events

        is_auto = self.area.kind == AUTO
        # As in the outcome table, each marker is tested on its own: none competes here to lead.
        each_alone = self.area.with_kind(FRANDR if is_auto else self.area.kind)
        with noting_warnings() as warnings:
            markers = compare_markers(each_patient(), each_alone)
            cohort = list(outlines.values())
            kind = default_kind(cohort) if is_auto else self.area.kind
            classifier = OutcomeClassifier(**self.area.with_kind(kind).get_params())
            table = outcome_table(each_patient(), classifier)
            electrodes = self._contacts_on_templates()
        if is_auto:
            notes = [_ONE_KIND.format(marker=LABELS[kind]), *notes]
        notes = warnings + notes
        steps = steps_of(cohort[0])
        page = cohort_page(
            table, markers, classifier, steps, notes, cohort=cohort, electrodes=electrodes
        )
        (folder / COHORT_REPORT).write_text(page, "utf-8", newline="\n")
        caution = cohort_not_focal_text(table, kind)
        table["hfo_area"] = table["hfo_area"].map(", ".join, na_action="ignore")
        table["kind"] = kind
        if self.rater is not None:
            table["rater"] = [self.rater if id in reviews else None for id in self.summaries]
            markers["rater"] = self.rater if reviews else None
            markers["unreviewed"] = ", ".join(id for id in self.summaries if id not in reviews)
        write_tsv(table.rename_axis("participant_id").reset_index(), folder / COHORT_TABLE)
        write_tsv(markers.reset_index(), folder / MARKER_TABLE)
        return caution


def _without_rows(events: HFOEvents) -> HFOEvents:
    """Keep only how the events were found, which is all that the methods paragraph needs."""
    return HFOEvents(
        empty_table(),
        events.coverage,
        detector=events.detector,
        history=events.history,
        versions=events.versions,
    )
