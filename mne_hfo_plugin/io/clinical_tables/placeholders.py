"""TEMPORARY: these names are now in `patient_ids`."""

from .patient_ids import NAME_FIELD, is_pattern, path_for

__all__ = ["NAME_FIELD", "is_pattern", "path_for"]
