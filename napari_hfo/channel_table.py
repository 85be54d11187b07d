"""The sortable table of channels."""

from typing import Any

import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QSortFilterProxyModel, Qt, Signal
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableView

_HEADERS = {"rate": "Per min", "hfo_area": "Area", "soz": "SOZ", "soz_probability": "P(SOZ)"}


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.rows: list[list[Any]] = []

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.names)

    def headerData(self, section: int, orientation: Any, role: Any = Qt.DisplayRole) -> Any:
        if orientation == Qt.Horizontal and role == Qt.DisplayRole:
            return _HEADERS.get(
                self.names[section], self.names[section].replace("_", " ").capitalize()
            )
        return None

    def data(self, index: Any, role: Any = Qt.DisplayRole) -> Any:
        value = self.rows[index.row()][index.column()]
        if role == Qt.UserRole:  # what it is sorted by; channels stay in the order of their shafts
            if index.column() == 0 or isinstance(value, str):
                return index.row() if index.column() == 0 else value
            return -1.0 if pd.isna(value) else float(value)
        if role != Qt.DisplayRole:
            return None
        if pd.isna(value) or isinstance(value, bool):
            return "n/a" if pd.isna(value) else "yes" * value
        return value if isinstance(value, str) else f"{value:.2f}"


class ChannelTable(QTableView):
    """Shows a picture's channels, and says which one the user chose."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._model, self._sorted = _Model(), QSortFilterProxyModel(self)
        self._sorted.setSourceModel(self._model)
        self._sorted.setSortRole(Qt.UserRole)
        self.setModel(self._sorted)
        self.setSortingEnabled(True)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        self.selectionModel().currentRowChanged.connect(self._on_row)
        self._quiet = False

    def fill(self, channels: pd.DataFrame) -> None:
        """Show new values, keeping the order that the user chose."""
        table, first = channels.rename_axis("channel").reset_index(), not self._model.rows
        self._model.beginResetModel()
        self._model.names, self._model.rows = list(table), table.astype(object).to_numpy().tolist()
        self._model.endResetModel()
        if first:
            self.sortByColumn(1, Qt.DescendingOrder)

    def select(self, channel: str | None) -> None:
        """Highlight a channel, without saying that it was chosen."""
        names = [row[0] for row in self._model.rows]
        if channel in names:
            self._quiet = True
            self.selectRow(
                self._sorted.mapFromSource(self._model.index(names.index(channel), 0)).row()
            )
            self._quiet = False

    def _on_row(self, index: Any, previous: Any) -> None:
        if index.isValid() and not self._quiet:
            self.chosen.emit(index.siblingAtColumn(0).data())
