"""Whether what is drawn is large enough to be judged, marked, or counted as read."""

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.events.kinds import BANDS, LABELS, RIPPLE
from mne_hfo_plugin.viewing.browsing.pages import Page

from .canvas import PageCanvas

#: Pixels a second at which a cycle of the slowest ripple takes two pixels.
_LEAST_TO_JUDGE = 2 * BANDS[RIPPLE][0]
#: Pixels a second at which a cycle of the fastest ripple takes two pixels.
_LEAST_TO_READ = 2 * BANDS[RIPPLE][1]
#: Pixels for each channel, at which every row still has its name beside it.
_LEAST_ROW_TO_READ = 12


def check_can_judge(canvas: PageCanvas) -> None:
    """Raise `HFOError` if the page is too long for a single event to be seen."""
    _check_time_base(canvas, _LEAST_TO_JUDGE)


def check_can_read(canvas: PageCanvas, page: Page) -> None:
    """Raise `HFOError` unless every HFO on the page could have been seen."""
    for band in BANDS:
        if page.carries(band) and band not in canvas.display.traces:
            raise HFOError(f"The {LABELS[band]} traces are switched off. Switch them on.")
    _check_time_base(canvas, _LEAST_TO_READ)
    if canvas.drawn_panes[0].row_height < _LEAST_ROW_TO_READ:
        raise HFOError("The traces are too small to see HFOs. Show fewer channels.")


def _check_time_base(canvas: PageCanvas, least: float) -> None:
    if not canvas.drawn_panes:
        raise HFOError("No trace is drawn. Switch on the raw one.")
    pane = canvas.drawn_panes[0]
    if pane.pixels_per_second < least:
        longest = int(100 * pane.rect.width() / least) / 100
        raise HFOError(f"The page is too long to see HFOs. Choose one of {longest:g} s or less.")
