"""TEMPORARY: this is part of `files` now."""

from .files import coverage_from_version_1 as coverage_from_version_1  # TEMPORARY
