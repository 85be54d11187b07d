"""The panel's page for running a detector. Its fields are the options of ``hfo detect``."""

import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFileDialog, QFrame, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from mne_hfo_plugin.cli import options
from mne_hfo_plugin.cli.commands import recordings_from, run_detection
from mne_hfo_plugin.cli.parser import parse_detect
from mne_hfo_plugin.cli.saved_options import saved_options
from mne_hfo_plugin.cli.settings import account_from
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.events import HFOEvents
from mne_hfo_plugin.core.events.files import table_path
from mne_hfo_plugin.core.feedback.notes import noting_warnings, showing_no_warnings
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.workflows.account import SavedAccount
from mne_hfo_plugin.workflows.moved_recordings import present_paths
from mne_hfo_plugin.workflows.tags import TAGS_FILE, default_folder, find_tags, remember_tags

from ..drafts import drafts_folder
from ..panel import Panel
from ..widgets import GAP, button, side_by_side
from .detector_fields import DetectorFields
from .option_fields import PATH_SEPARATOR, Foldout, OptionField, form_in, paths_in


def tag_pointers() -> Path:
    """Return the folder that notes where tags are kept, if that is not beside their recording."""
    return drafts_folder().with_name("tag-places")


class DetectForm(QWidget):
    """Runs what ``hfo detect`` runs, and opens its results.

    Attributes
    ----------
    fields : dict
        The field of each option, by its name. Those of the images are hidden: they only carry a
        result's images on to the patient's next run.
    """

    #: The `RecordingFiles` to look at, and the file for their tags.
    recordings_opened = Signal(object, object)

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock = dock
        #: The recordings to which the patient's own fields belong, once that is known.
        self._owners: set[Path] = set()
        self._events: HFOEvents | None = None
        declared = [options.OUT, *(item for group in options.DETECT for item in group.options)]
        self.fields = {option.name: OptionField(option) for option in declared}
        self.parameters = DetectorFields()
        self.recording = QLineEdit(placeholderText="files, parted by ; or a folder")
        self.labels = self.fields["labels"].widget
        self.layout_table = self.fields["layout"].widget
        self.out = self.fields["out"].widget
        self.detector = self.fields["detector"].widget
        self.montage = self.fields["montage"].widget
        self.overwrite = self.fields["overwrite"].widget
        self._tags = self.fields["tags"].widget
        self.run = button("Run", self._run)
        self.look = button("Look", self.open_recordings)
        self.look.setToolTip("See the signal first, and tag bad contacts, seizures and time")
        self._folds: dict[Foldout, list[OptionField | DetectorFields]] = {}
        self._lay_out()
        self.parameters.offer(self.detector.currentText())
        self.detector.currentTextChanged.connect(self.parameters.offer)
        self.recording.textChanged.connect(self._on_recordings)
        dock.case_shown.connect(self._on_case)

    def _lay_out(self) -> None:
        page = QWidget()
        form = form_in(page)
        whole_folder = button("Folder…", self._browse_folder)
        whole_folder.setToolTip("A folder of one patient's recordings")
        row = side_by_side(self.recording, whole_folder)
        row.layout().setStretch(1, 0)
        form.addRow(button("Recording…", self._browse_files), row)
        self.fields["out"].add_to(form)
        for group in options.DETECT:
            if group is options.ANATOMY:  # the page Images has these
                continue
            fold = Foldout(group.title.capitalize())
            for option in group.options:
                field = self.fields[option.name]
                field.add_to(form if option.is_common else fold.form)
                if not option.is_common:
                    self._folds.setdefault(fold, []).append(field)
        form.addRow(self.parameters.main)
        fold = Foldout("The detector's other parameters")
        fold.form.addRow(self.parameters.others)
        self._folds[fold] = [self.parameters]
        for fold in self._folds:
            form.addRow(fold)
        scroller = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        scroller.setWidget(page)
        like = button("Settings like…", self._ask_for_like)
        like.setToolTip("Take the settings of an earlier result, as --like does")
        column = QVBoxLayout(self)
        column.setContentsMargins(GAP, GAP, GAP, GAP)
        column.setSpacing(GAP)
        column.addWidget(scroller, 1)
        column.addWidget(side_by_side(self.look, self.run))
        column.addWidget(side_by_side(like, button("Open earlier results…", self._open)))

    def words(self) -> list[str]:
        """Return what would follow ``hfo detect`` for the form as it stands."""
        recordings = self._recordings()
        if not recordings:
            raise HFOError("Choose a recording first.")
        given = [word for field in self.fields.values() for word in field.words()]
        out = [] if self.out.text().strip() else [f"--out={self._default_out()}"]
        return [*map(str, recordings), *out, *given, *self.parameters.words()]

    def propose(self, recording: Path) -> None:
        """Fill in a recording, and clear what was typed for another: it may be another patient."""
        self._choose([recording])

    def take_settings(self, results: Path) -> list[str]:
        """Fill the form as ``--like`` would, and return what is to be said of that."""
        recordings = self._recordings()
        with noting_warnings() as notes, showing_no_warnings():
            values = saved_options(SavedAccount(results), recordings)
        self._fill(values, keep_patients_own=True)
        return notes

    def show_result(self) -> None:
        """Fill the form from the account of the result that is shown, to run it again."""
        result = self._dock.case.result
        if result is None or result.folder is None:
            return
        folder = table_path(result.folder).parent.absolute()
        given: list[Path] = []
        values: dict[str, Any] = {}
        # A result from Python or from an earlier release has no account, and gives its files alone.
        with suppress(HFOError), showing_no_warnings():
            account = SavedAccount(folder)
            given = account.recordings()
            values = saved_options(account, given)
            tags = account.tags_file()
            values["tags"] = tags if tags.exists() else values.get("tags")
        self._choose(present_paths(result.events, given))
        self._fill(values, keep_patients_own=False)
        if given and folder != self._default_out():
            self.out.setText(str(folder))

    def open_recordings(self) -> None:
        """Open the recordings as the analysis would, and have the browser show them."""
        if (args := self._arguments()) is None:
            return
        tags = args.tags or args.out.absolute() / TAGS_FILE
        tags = tags / TAGS_FILE if tags.is_dir() else tags
        args.tags = None  # their file need not exist yet

        def work() -> RecordingFiles:
            paths = recordings_from(args)
            account = account_from(args, paths)
            return RecordingFiles.read(paths, account.analysis, account.sources.get("patient"))

        def show(files: RecordingFiles) -> None:
            if not self._dock.blinded:
                self.recordings_opened.emit(files, tags)

        self._dock.jobs.start(work, show)

    def note_tags(self, recording: Path | None, file: Path) -> None:
        """Let a recording's next detection obey a file of tags, now and after closing."""
        if recording is None:
            return
        own = self._recordings()
        is_own = any(recording.resolve().is_relative_to(path.resolve()) for path in own)
        if is_own:
            self._use_tags(file)
        try:
            remember_tags([recording, *(own if is_own else ())], file, tag_pointers())
        except (HFOError, OSError):
            self._dock.say([f"After closing, choose {file} as Tags: it cannot be noted for you."])

    def _use_tags(self, file: Path) -> None:
        """Name the tags, and send the results to their folder if the user had chosen that."""
        self._tags.setText(str(file))
        self._owners = set(self._recordings())
        names = map(self.detector.itemText, range(self.detector.count()))
        defaults = [default_folder(self._recordings()[0], name) for name in names]
        if file.parent not in defaults and not self.out.text().strip():
            self.out.setText(str(file.parent))

    def _recordings(self) -> list[Path]:
        return paths_in(self.recording.text().strip())

    def _default_out(self) -> Path | None:
        first = next((path for path in self._recordings() if path.name), None)
        return first and default_folder(first, self.detector.currentText())

    def _choose(self, recordings: Sequence[Path]) -> None:
        self._owners = set(self._recordings())
        self.recording.setText(PATH_SEPARATOR.join(map(str, recordings)))
        self._owners = set(self._recordings())

    def _on_recordings(self) -> None:
        """Clear another patient's fields, and look for this one's tags."""
        recordings = self._recordings()
        if self._owners and self._owners.isdisjoint(recordings):
            self._owners = set()
            for field in self.fields.values():
                if field.option.is_patients_own:
                    field.set_value(None)
        existing = [path for path in recordings if os.path.exists(path)]  # noqa: PTH110
        if not self._tags.text() and (file := find_tags(existing, tag_pointers())):
            self._use_tags(file)

    def _on_case(self) -> None:
        result = self._dock.case.result
        if result is not None and result.events is not self._events:
            self._events = result.events
            self.show_result()

    def _fill(self, values: Mapping[str, Any], *, keep_patients_own: bool) -> None:
        """Show the values of `saved_options`, and unfold whatever is not at its default."""
        for name, field in self.fields.items():
            stays = keep_patients_own and field.option.is_patients_own and name not in values
            if name != "set" and not stays:
                field.set_value(values.get(name))
        self.fields["set"].set_value(self.parameters.set_values(values.get("set", {})))
        for fold, fields in self._folds.items():
            fold.heading.setChecked(any(field.words() for field in fields))

    def _arguments(self) -> Namespace | None:
        try:
            return parse_detect(self.words())
        except HFOError as error:
            self._dock.say([str(error)])
            return None

    def _run(self) -> None:
        if (args := self._arguments()) is None:
            return

        def work() -> dict[str, Any]:
            run_detection(args)
            return {"results": args.out}

        shown = self._dock.case.result
        same = shown is None or any(
            path.resolve().is_relative_to(given.resolve())
            for path in present_paths(shown.events)
            for given in args.recordings
        )
        self._dock.load(work, None if same else Case())  # another recording may be another head

    def _browse_files(self) -> None:
        if paths := QFileDialog.getOpenFileNames(self)[0]:
            self._choose(list(map(Path, paths)))

    def _browse_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self):
            self._choose([Path(folder)])

    def _ask_for_like(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self):
            try:
                self._dock.say(self.take_settings(Path(folder)))
            except (HFOError, OSError) as error:
                self._dock.say([str(error)])

    def _open(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self):
            self._dock.open(results=folder)
