"""Letting gestures and keys change the tags: bad contacts, seizures and the time to analyse."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QFileDialog, QMenu

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.events.table import RecordingName
from mne_hfo_plugin.core.writing.atomic import check_writable
from mne_hfo_plugin.io.signals.periods import file_of
from mne_hfo_plugin.viewing.browsing.session import Session
from mne_hfo_plugin.viewing.browsing.tagging import BAD, Tag
from mne_hfo_plugin.workflows.tags import TAGS_FILE

from .footer import Footer
from .page_view import PageView

_CHOOSE_FOLDER = "Press Folder… to say where the tags and the results are to go."

#: Changes the tags, and returns a sentence for the reader.
Change = Callable[[Session], str]


class TagEditing(QObject):
    """Adds and removes tags while the switch Tag is on. The footer says what came of it."""

    #: A recording's file, and the file in which its tags have just been saved.
    saved = Signal(object, object)

    def __init__(self, view: PageView, footer: Footer) -> None:
        super().__init__(view)
        self._view = view
        self._controls = view.controls
        self._footer = footer
        #: The recording and the time at which a span was begun.
        self._begun: tuple[RecordingName, float] | None = None
        self.contact_menu = QMenu(view)
        view.opened.connect(self._on_opened)
        view.night.spanned.connect(self.add_span)
        view.controls.tag_list.activated.connect(self._go_to_chosen)
        view.controls.tag_folder.clicked.connect(self._ask_for_folder)

    def toggle(self) -> None:
        """Begin or end the tagging. A blinded rater cannot begin it, as tags name contacts."""
        if not self._view.blinded:
            self._controls.tagging.toggle()

    def add_span(self, start: float, stop: float) -> None:
        """Tag time as the kind that is chosen."""
        tag = Tag(self._controls.tag_kind.currentData(), "", start, stop)
        self._apply(lambda session: session.tagging.add(session.position.recording, tag))

    def begin_span(self) -> None:
        """Begin a span at the page's left edge."""
        if session := self._session():
            start = session.position.start
            self._begun = (session.position.recording, start)
            self._footer.say(f"The span begins at {start:.1f} s. Go to its last page and press O.")

    def end_span(self) -> None:
        """Tag the time from where the span was begun to the page's right edge."""
        if not (session := self._session()):
            return
        position = session.position
        if self._begun is None or self._begun[0] != position.recording:
            self._refuse("Press I on the span's first page, in this recording.")
            return
        _, start = self._begun
        self._begun = None
        self.add_span(start, position.start + position.seconds)

    def cancel(self) -> None:
        """Drop the span that was begun."""
        if self._begun is not None:
            self._begun = None
            self._footer.say("The span is dropped.")

    def ask_for_bad_contact(self) -> None:
        """Tag the chosen channel's contact, or untag it. Of a pair, ask which one is meant."""
        if not (session := self._session()):
            return
        try:
            contacts = session.chosen_contacts()
        except (HFOError, OSError) as error:
            self._refuse(str(error))
            return
        if len(contacts) == 1:
            self._switch_bad(contacts[0])
            return
        self.contact_menu.clear()
        for number, name in enumerate(contacts, start=1):
            state = "is not bad after all" if Tag(BAD, name) in session.tags() else "is bad"
            text = f"&{number}  {name.replace('&', '&&')} {state}"
            self.contact_menu.addAction(text, partial(self._switch_bad, name))
        canvas = self._view.canvas
        self.contact_menu.popup(canvas.mapToGlobal(canvas.rect().center()))

    def _switch_bad(self, contact: str) -> None:
        tag = Tag(BAD, contact)

        def change(session: Session) -> str:
            act = session.tagging.remove if tag in session.tags() else session.tagging.add
            return act(session.position.recording, tag)

        self._apply(change)

    def remove_chosen(self) -> None:
        """Remove the tag that is chosen in the list."""

        def change(session: Session) -> str:
            tag = self._controls.chosen_tag()
            if tag is None:
                raise HFOError("Choose the tag in the list first.")
            return session.tagging.remove(session.position.recording, tag)

        self._apply(change)

    def undo(self) -> None:
        """Take back the last change."""
        self._apply(lambda session: session.tagging.undo())

    def use_folder(self, folder: Path) -> None:
        """Keep the tags in another folder."""

        def change(session: Session) -> str:
            session.tagging.move_to(folder.absolute() / TAGS_FILE)
            return f"The tags are kept in {folder}."

        self._apply(change)

    def warn_if_unwritable(self) -> None:
        """Say before the first tag that it could not be saved."""
        if self._view.session is not None and (obstacle := self._obstacle(self._view.session)):
            self._footer.say(obstacle, refusal=True)

    def _obstacle(self, session: Session) -> str | None:
        path = session.tagging.path
        if path is None:
            return f"These events have no folder. {_CHOOSE_FOLDER}"
        try:
            check_writable(path.parent, [path.name], overwrite=True)
        except HFOError:
            return f"{_CHOOSE_FOLDER} Nothing can be saved in {path.parent}."
        return None

    def _on_opened(self) -> None:
        self._begun = None
        self.contact_menu.close()
        self._controls.tag_kind.setCurrentIndex(0)

    def _ask_for_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self._view, "Where are the tags to go?"):
            self.use_folder(Path(folder))

    def _go_to_chosen(self) -> None:
        session = self._view.session
        tag = self._controls.chosen_tag()
        if session is None or tag is None:
            return
        if tag.kind != BAD:
            session.position.centre_on(tag.start)
        elif channel := session.position.counterpart(tag.channel):
            session.position.choose(channel)
        self._view.read()

    def _session(self) -> Session | None:
        """Return the session, if the reader is tagging."""
        if self._view.blinded:
            return None
        if not self._controls.tagging.isChecked():
            self._refuse("Press T to begin tagging.")
            return None
        return self._view.session

    def _apply(self, change: Change) -> None:
        if not (session := self._session()):
            return
        try:
            text = change(session)
        except (HFOError, OSError) as error:
            self._refuse(self._obstacle(session) or str(error))
            return
        if session.review is not None:
            text += " The events shown stay as they are until you run the detection again."
        try:
            raw = session.tagging.files.raw(session.position.recording)
            self.saved.emit(file_of(raw), session.tagging.path)
            self._view.set_montage(session.montage)
        except (HFOError, OSError) as error:  # as when no good contact is left for an average
            self._view.redraw()
            text += f" The page cannot follow. {error}"
        self._footer.say(text)

    def _refuse(self, reason: str) -> None:
        self._footer.say(f"The tags are unchanged. {reason}", refusal=True)
