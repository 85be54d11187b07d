"""The row of the Contacts page that offers contacts which were placed earlier and not saved."""

from pathlib import Path

from qtpy.QtCore import QStandardPaths
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from mne_hfo_plugin.viewing.contact_drafts import Draft


def drafts_folder() -> Path:
    """Return the folder of unsaved contacts, among the user's own application data."""
    data = QStandardPaths.writableLocation(QStandardPaths.GenericDataLocation)
    return Path(data) / "mne-hfo-plugin" / "contact-drafts"


class DraftOffer(QWidget):
    """Two buttons for an earlier `draft`. It shows only while there is one."""

    def __init__(self) -> None:
        super().__init__()
        self.draft: Draft | None = None
        self.restore = QPushButton("Restore")
        self.discard = QPushButton("Discard")
        self._text = QLabel(wordWrap=True)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._text, 1)
        row.addWidget(self.restore)
        row.addWidget(self.discard)

    def offer(self, draft: Draft | None) -> None:
        """Show a draft, or nothing."""
        self.draft = draft
        if draft is not None:
            self._text.setText(f"Unsaved contacts of {draft.written:%Y-%m-%d %H:%M}")
        self.setVisible(draft is not None)
