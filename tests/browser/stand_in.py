"""The HFO panel as the browser meets it, without napari. It sends its signals in the same order."""

from types import SimpleNamespace

from qtpy.QtCore import QObject, Signal


class StandInReview(QObject):
    row_shown = Signal(int)
    polarity_changed = Signal()
    negative_up = True

    def set_negative_up(self, negative_up):
        self.negative_up = negative_up

    def __init__(self, panel):
        super().__init__()
        self.panel = panel
        self.row = None

    def show_row(self, row):
        self.panel.choose(self.panel.case.result.review.event(row)["channel"])
        self.announce(row)

    def sample_awaiting(self, row):
        return None

    def announce(self, row):
        is_new = row is not None and row != self.row
        self.row = row
        if is_new:
            self.row_shown.emit(row)


class StandInPanel(QObject):
    case_shown = Signal()
    refreshed = Signal()
    choice_changed = Signal()
    blinding_changed = Signal()

    def __init__(self, findings=None):
        super().__init__()
        self.review = StandInReview(self)
        self.blinded = False
        self.show(findings)

    def show(self, findings):
        self.case = SimpleNamespace(result=findings)
        self.channel = None
        self.review.row = None
        self.case_shown.emit()
        self.refresh()

    def refresh(self):
        row = self.review.row
        if row is not None and not self.case.result.review.has_row(row):
            self.review.row = None
        self.refreshed.emit()

    def choose(self, channel):
        self.channel = channel
        rows = self.case.result.rows_on(channel)
        self.review.announce(int(rows[0]) if len(rows) else None)
        self.choice_changed.emit()

    def blind(self, blinded):
        self.blinded = blinded
        self.blinding_changed.emit()
