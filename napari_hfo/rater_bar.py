"""Who reviews, and whether they are blinded."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

_NAME_WIDTH = 90  # pixels; enough for a surname, and the tabs keep their room


class RaterBar(QWidget):
    """The rater's name, and the switch of the blinded mode."""

    def __init__(self) -> None:
        super().__init__()
        # The field takes the focus only on a click, or review keys would be typed into it.
        self.name = QLineEdit(placeholderText="Rater", focusPolicy=Qt.ClickFocus)
        self.name.setToolTip("Each rater has a review of their own")
        self.name.setStyleSheet("padding: 0 2px; min-height: 0")  # to be no taller than the tabs
        self.name.setFixedWidth(_NAME_WIDTH)
        self.blind = QCheckBox("Blind", focusPolicy=Qt.NoFocus)
        self.blind.setToolTip("Hide names, labels, rates, images and the detector's opinion")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.name)
        row.addWidget(self.blind)
