"""The sortable table of channels."""

from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, Qt, Signal
from qtpy.QtGui import QFontMetrics
from qtpy.QtWidgets import QAbstractItemView, QTableView

_HEADERS = {"rate": "Per min", "hfo_area": "Area", "soz": "SOZ", "soz_probability": "P(SOZ)"}
_SHOWN = Qt.DisplayRole
_PADDING = 14  # pixels that a cell needs beside its text
_SORT_ARROW = 6  # pixels more for a header
_WIDEST = 560  # pixels; a wider table scrolls, to leave room for the image on a small screen


def _text(value: Any) -> str:
    if pd.isna(value) or isinstance(value, bool):
        return "n/a" if pd.isna(value) else "yes" * value
    return value if isinstance(value, str) else f"{value:.2f}"


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table = pd.DataFrame({"channel": [], "rate": []})
        self.order, self.rows = (1, False), np.zeros((0, 2), object)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return self.rows.shape[1]

    def headerData(self, section: int, orientation: Any, role: Any = _SHOWN) -> Any:
        if role != _SHOWN or orientation != Qt.Horizontal:
            return None
        name = self.table.columns[section]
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
        self.table, self.rows = table, ordered.to_numpy(object)
        self.endResetModel()

    def sort(self, column: int, order: Any = Qt.AscendingOrder) -> None:
        self.order = column, order == Qt.AscendingOrder
        self.arrange(self.table)


class ChannelTable(QTableView):
    """Shows a picture's channels, and says which one the user chose."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._model, self._quiet = _Model(), False
        self._channel: str | None = None
        self.setModel(self._model)
        self.setSortingEnabled(True)
        self.sortByColumn(1, Qt.DescendingOrder)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setStretchLastSection(True)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollPerPixel)
        self.setWordWrap(False)
        self.selectionModel().currentRowChanged.connect(self._on_row)
        self._model.modelReset.connect(lambda: self.select(self._channel))

    def fill(self, channels: pd.DataFrame) -> None:
        """Show new values, keeping the order and the row that the user chose."""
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
        self._channel, self._quiet = channel, True
        for row in np.flatnonzero(self._model.rows[:, 0] == channel):
            self.selectRow(int(row))
        self._quiet = False

    def _on_row(self, index: Any, previous: Any) -> None:
        if index.isValid() and not self._quiet:
            self.chosen.emit(index.siblingAtColumn(0).data())
