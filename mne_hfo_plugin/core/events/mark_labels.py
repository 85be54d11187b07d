"""TEMPORARY: this is part of `kinds` now."""

from .kinds import meaning_of as meaning_of  # TEMPORARY
