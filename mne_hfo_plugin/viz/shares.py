"""Moved to `validation`."""  # TEMPORARY

from .validation import draw_boxes as draw_boxes
from .validation import draw_histogram as draw_histogram
from .validation import draw_shares as draw_shares
