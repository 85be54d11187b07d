"""Moved to `name_places`."""  # TEMPORARY

from .name_places import label_points as label_points
