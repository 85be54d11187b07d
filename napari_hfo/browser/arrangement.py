"""How a page is drawn, and where its panes lie on the canvas. All sizes are in pixels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from qtpy.QtCore import QRectF, QSize


@dataclass(frozen=True)
class Display:
    """The `traces` to draw, their `gains` in microvolts a row, the polarity and the blinding.

    With a `clock`, the seconds from midnight to the first sample, the axes give times of day.
    """

    traces: tuple[str, ...]
    gains: Mapping[str, float]
    negative_up: bool
    blinded: bool
    clock: float | None = None


TITLE_HEIGHT = 18
AXIS_HEIGHT = 18
#: The room to the left of the panes. A longer name is shortened in its middle.
NAMES_WIDTH = 96
#: The room to the right of each pane, for its scale bar.
SCALE_WIDTH = 62
#: The rows' worth of room above the first channel and below the last, for their peaks.
MARGIN_ROWS = 0.5
#: With lower rows than this, the panes stand side by side in place of one above the other.
_LEAST_STACKED_ROW = 14
#: The map's share of the height under stacked panes, and under panes that need it for channels.
_MAP_SHARE = 0.16
_MAP_SHARE_BESIDE = 0.1


@dataclass(frozen=True)
class Arrangement:
    """The rectangle of each trace's pane and of the map. A title lies above each."""

    panes: dict[str, QRectF]
    map: QRectF
    side_by_side: bool


def arrange(
    size: QSize, rows: int, traces: Sequence[str], empty: Collection[str] = ()
) -> Arrangement:
    """Share a canvas among the panes of `rows` channels.

    The `empty` traces have nothing to draw. In a stack they get no height, and keep their title.
    """
    left = NAMES_WIDTH
    width = max(size.width() - left - SCALE_WIDTH, 1)
    height = max(size.height() - AXIS_HEIGHT - TITLE_HEIGHT, 1)
    stack_height = (1 - _MAP_SHARE) * height - TITLE_HEIGHT * len(traces)
    stacked_rows = (rows + 2 * MARGIN_ROWS) * len(traces)
    side_by_side = len(traces) > 1 and stack_height < _LEAST_STACKED_ROW * stacked_rows
    map_share = _MAP_SHARE_BESIDE if side_by_side else _MAP_SHARE
    map_height = max(round(map_share * height), 1)
    map_rect = QRectF(left, size.height() - AXIS_HEIGHT - map_height, width, map_height)
    panes = {}
    if side_by_side:
        pitch = (width + SCALE_WIDTH) // len(traces)
        pane_width = max(pitch - SCALE_WIDTH, 1)
        pane_height = max(height - map_height - TITLE_HEIGHT - AXIS_HEIGHT, 1)
        for column, trace in enumerate(traces):
            panes[trace] = QRectF(left + column * pitch, TITLE_HEIGHT, pane_width, pane_height)
    else:
        filled = [trace for trace in traces if trace not in empty]
        top = 0
        for trace in traces:
            pane_height = max(int(stack_height / len(filled)), 1) if trace in filled else 0
            panes[trace] = QRectF(left, top + TITLE_HEIGHT, width, pane_height)
            top += TITLE_HEIGHT + pane_height
    return Arrangement(panes, map_rect, side_by_side)
