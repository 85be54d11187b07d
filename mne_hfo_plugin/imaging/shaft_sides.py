"""Moved to `shaft_checks`."""  # TEMPORARY

from .shaft_checks import warn_of_wrong_sides as warn_of_wrong_sides
