"""TEMPORARY: these names are now in `results`."""

from .results import OUTDATED, is_outdated, mark_of, warn_if_outdated

__all__ = ["OUTDATED", "is_outdated", "mark_of", "warn_if_outdated"]
