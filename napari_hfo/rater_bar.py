"""Who reviews, and whether they are blinded."""

from collections.abc import Callable, Mapping
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QMenu, QToolButton, QWidget

from mne_hfo_plugin.workflows.saved_reviews import raters_listed

from .widgets import GAP

_NAME_WIDTH = 90  # pixels; enough for a surname, and the tabs keep their room
#: The button is no taller than the tabs, and its text is its only arrow.
_CHOOSER_STYLE = "QToolButton {padding: 0 2px} QToolButton::menu-indicator {image: none}"


class RaterBar(QWidget):
    """The rater's name, the raters who have a review, and the switch of the blinded mode.

    `raters` gives what `ReviewedResult.raters` does. It is asked whenever the list is opened.
    """

    def __init__(self, raters: Callable[[], Mapping[str | None, int | None]] = dict) -> None:
        super().__init__()
        self._raters = raters
        # The field takes the focus only on a click, or review keys would be typed into it.
        self.name = QLineEdit(placeholderText="Rater", focusPolicy=Qt.ClickFocus)
        self.name.setToolTip("Each rater has a review of their own")
        self.name.setStyleSheet("padding: 0 2px; min-height: 0")  # to be no taller than the tabs
        self.name.setFixedWidth(_NAME_WIDTH)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_raters)
        self.chooser = QToolButton(text="▾", focusPolicy=Qt.NoFocus)
        self.chooser.setToolTip("The raters who have a review of this result")
        self.chooser.setStyleSheet(_CHOOSER_STYLE)
        self.chooser.setPopupMode(QToolButton.InstantPopup)
        self.chooser.setMenu(self.menu)
        self.blind = QCheckBox("Blind", focusPolicy=Qt.NoFocus)
        self.blind.setToolTip("Hide names, labels, rates, images and the detector's opinion")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(GAP)
        row.addWidget(self.name)
        row.addWidget(self.chooser)
        row.addWidget(self.blind)

    def _list_raters(self) -> None:
        self.menu.clear()
        for name, n_actions in self._raters().items():
            text = raters_listed({name: n_actions}).replace("&", "&&")  # Qt takes & for a shortcut
            self.menu.addAction(text).triggered.connect(partial(self._choose, name))
        if self.menu.isEmpty():
            self.menu.addAction("Nobody has reviewed this result").setEnabled(False)

    def _choose(self, name: str | None, checked: bool = False) -> None:
        """Enter a name as if it had been typed."""
        self.name.setText(name or "")
        self.name.editingFinished.emit()
