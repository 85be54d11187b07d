"""The sortable table of channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, Qt, Signal
from qtpy.QtGui import QFontMetrics
from qtpy.QtWidgets import QAbstractItemView, QTableView

_HEADERS = {"rate": "Per min", "hfo_area": "Area", "soz": "SOZ", "soz_probability": "P(SOZ)"}
#: The columns of `metrics.sample_precision` that each cell of an estimate is made of.
_ESTIMATES = {
    "precision": ["precision", "precision_low", "precision_high"],
    "corrected": ["corrected_rate", "corrected_low", "corrected_high"],
}
_TOOLTIPS = {
    "precision": "The share of a random sample that the rater confirmed, with its 95% interval",
    "corrected": "The detector's rate per minute times the precision, with its 95% interval",
}
_TWO_DECIMALS_BELOW = 10  # larger estimates get one, to keep their column narrow
_RATE_COLUMN = 1
_ROW_HEIGHT = 22  # pixels
_SHOWN = Qt.DisplayRole
_PADDING = 14  # pixels that a cell needs beside its text
_SORT_ARROW = 6  # pixels more for a header
_WIDEST = 560  # pixels; a wider table scrolls, to leave room for the image on a small screen


@dataclass(frozen=True, order=True)
class _Estimate:
    """A value with its interval. Cells sort by the value."""

    value: float
    low: float
    high: float


def _text(value: Any) -> str:
    if isinstance(value, _Estimate):
        decimals = 2 if value.high < _TWO_DECIMALS_BELOW else 1
        return f"{value.value:.{decimals}f} ({value.low:.{decimals}f}–{value.high:.{decimals}f})"
    if pd.isna(value):
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else ""
    return value if isinstance(value, str) else f"{value:.2f}"


def _with_estimates(channels: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    """Put a sample's precision and corrected rate after the rate."""
    sampled = estimates[estimates["judged"] > 0]
    table = channels.copy()
    for name, columns in reversed(_ESTIMATES.items()):
        cells = [_Estimate(*values) for values in sampled[columns].to_numpy().tolist()]
        table.insert(table.columns.get_loc("rate") + 1, name, pd.Series(cells, sampled.index))
    return table


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table = pd.DataFrame({"channel": [], "rate": []})
        self.rows = self.table.to_numpy(object)
        #: The column that the rows are sorted by, and whether it rises.
        self.order = (_RATE_COLUMN, False)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return self.rows.shape[1]

    def headerData(self, section: int, orientation: Any, role: Any = _SHOWN) -> Any:
        if role not in (_SHOWN, Qt.ToolTipRole) or orientation != Qt.Horizontal:
            return None
        name = self.table.columns[section]
        if role == Qt.ToolTipRole:
            return _TOOLTIPS.get(name)
        return _HEADERS.get(name, name.replace("_", " ").capitalize())

    def data(self, index: Any, role: Any = _SHOWN) -> Any:
        return _text(self.rows[index.row(), index.column()]) if role == _SHOWN else None

    def arrange(self, table: pd.DataFrame) -> None:
        """Sort in pandas, which is far quicker than Qt asking for each cell."""
        column, ascending = self.order
        if 0 < column < table.shape[1]:
            ordered = table.sort_values(table.columns[column], ascending=ascending, kind="stable")
        else:  # channels keep the order of their shafts
            ordered = table.sort_index(ascending=ascending)
        self.beginResetModel()
        self.table = table
        self.rows = ordered.to_numpy(object)
        self.endResetModel()

    def sort(self, column: int, order: Any = Qt.AscendingOrder) -> None:
        self.order = column, order == Qt.AscendingOrder
        self.arrange(self.table)


class ChannelTable(QTableView):
    """Shows a picture's channels, and says which one the user chose."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model()
        self._quiet = False
        self._channel: str | None = None
        self.setModel(self._model)
        self.setSortingEnabled(True)
        self.sortByColumn(_RATE_COLUMN, Qt.DescendingOrder)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().setStretchLastSection(True)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.setWordWrap(False)
        self.selectionModel().currentRowChanged.connect(self._on_row)
        self._model.modelReset.connect(lambda: self.select(self._channel))

    def keyboardSearch(self, search: str) -> None:
        """Ignore typed letters, so that a slip beside a review key does not change the channel."""

    def fill(self, channels: pd.DataFrame, estimates: pd.DataFrame | None = None) -> None:
        """Show new values, keeping the order and the row that the user chose."""
        if estimates is not None:
            channels = _with_estimates(channels, estimates)
        self._model.arrange(channels.rename_axis("channel").reset_index())
        self._fit_columns()

    def _fit_columns(self) -> None:
        """Make each column as wide as its text. Qt's own way asks for each cell, which is slow."""
        self.ensurePolished()
        measure = self.fontMetrics().horizontalAdvance
        bold = self.font()
        bold.setBold(True)
        measure_header = QFontMetrics(bold).horizontalAdvance
        total = self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()
        for column, values in enumerate(self._model.rows.T):
            widest = max((measure(_text(value)) for value in set(values)), default=0)
            header = measure_header(self._model.headerData(column, Qt.Horizontal))
            width = max(widest, header + _SORT_ARROW) + _PADDING
            self.setColumnWidth(column, width)
            total += width
        self.setMinimumWidth(min(total, _WIDEST))

    def select(self, channel: str | None) -> None:
        """Highlight a channel, without saying that it was chosen."""
        self._channel = channel
        self._quiet = True
        for row in np.flatnonzero(self._model.rows[:, 0] == channel):
            self.selectRow(int(row))
        self._quiet = False

    def _on_row(self, index: Any, previous: Any) -> None:
        if index.isValid() and not self._quiet:
            self.chosen.emit(index.siblingAtColumn(0).data())
