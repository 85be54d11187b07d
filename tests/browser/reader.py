"""A user of the browser, with a real mouse and keyboard and an eye for pixels."""

import time

import numpy as np

from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult

from .night import night


class Reader:
    def __init__(self, panel=None):
        from qtpy.QtCore import Qt
        from qtpy.QtTest import QTest

        from napari_hfo.browser import Browser

        from .stand_in import StandInPanel

        self.qt = Qt
        self.hand = QTest
        self.panel = panel or StandInPanel()
        self.browser = Browser(self.panel)
        self.view = self.browser.view
        self.canvas = self.view.canvas
        self.controls = self.view.controls
        self.browser.resize(1366, 700)
        self.browser.show()

    def reset(self, folder):
        self.panel.blind(False)
        self.panel.show(None)
        self.controls.seconds.setCurrentText("1 s")
        self.controls.count.setCurrentText("5")
        self.controls.polarity.setCurrentText("Negative up")
        for switch in (self.controls.detections, *self.controls.traces.values()):
            switch.setChecked(True)
        self.panel.show(ReviewedResult(night(), folder))
        self.panel.choose("A2")
        self.wait()

    @property
    def findings(self):
        return self.panel.case.result

    @property
    def request(self):
        return self.canvas.page.request

    @property
    def said(self):
        return self.browser.footer.message.text()

    def actions(self):
        return self.findings.review.actions()["action"].tolist()

    def wait(self, until=None):
        from qtpy.QtWidgets import QApplication

        deadline = time.monotonic() + 120
        while not (until() if until else self.view.is_current):
            assert time.monotonic() < deadline, self.canvas.message
            QApplication.processEvents()
            time.sleep(0.002)

    def press(self, name, modifier=None, wait=True):
        key = getattr(self.qt, f"Key_{name}")
        self.hand.keyClick(self.browser.focusWidget(), key, modifier or self.qt.NoModifier)
        if wait:
            self.wait()

    def go_to(self, start):
        field = self.controls.start
        self.hand.mouseClick(field, self.qt.LeftButton)
        field.setFocus()
        field.selectAll()
        self.hand.keyClicks(field, field.locale().toString(float(start)))
        self.press("Return")

    def choose(self, box, text):
        box.setCurrentText(text)
        self.wait()

    def point(self, trace, channel, time):
        """Work out a place from the pane's frame alone."""
        from qtpy.QtCore import QPoint

        frame = self.canvas.panes[trace].rect
        across = (time - self.request.start) / self.request.seconds
        down = (self.request.channels.index(channel) + 1) / (len(self.request.channels) + 1)
        x = frame.left() + across * frame.width()
        return QPoint(round(x), round(frame.top() + down * frame.height()))

    def drag_through(self, *points, before_release=None):
        viewport = self.canvas.viewport()
        self.hand.mousePress(viewport, self.qt.LeftButton, pos=points[0])
        for point in points[1:]:
            self.hand.mouseMove(viewport, point)
        if before_release:
            before_release()
        self.hand.mouseRelease(viewport, self.qt.LeftButton, pos=points[-1])
        self.wait()

    def drag(self, trace, channel, *times, **options):
        self.drag_through(*(self.point(trace, channel, time) for time in times), **options)

    click = drag

    def pixels(self, widget=None):
        """Return the red, green and blue of each row and column."""
        from qtpy.QtGui import QImage

        image = (widget or self.canvas).grab().toImage().convertToFormat(QImage.Format_RGBA8888)
        values = np.frombuffer(bytes(image.constBits()), np.uint8)
        return values.reshape(image.height(), image.width(), 4)[..., :3].astype(int)

    def colour(self, trace, channel, time):
        """Return the colour behind a trace, a little above its baseline."""
        point = self.point(trace, channel, time)
        return tuple(self.pixels()[point.y() - 6, point.x()])
