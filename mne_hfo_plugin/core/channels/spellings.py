"""TEMPORARY: this is part of `picks` now."""

from .picks import spelled_as as spelled_as  # TEMPORARY
