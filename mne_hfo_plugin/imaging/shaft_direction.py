"""Moved to `shaft_checks`."""  # TEMPORARY

from .shaft_checks import looks_exchanged as looks_exchanged
from .shaft_checks import warn_of_exchanged_ends as warn_of_exchanged_ends
