"""A window for reading the signal page by page, and for marking what the detector missed."""

from .window import Browser

__all__ = ["Browser"]
