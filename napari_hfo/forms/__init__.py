"""The panel's pages for running a detector, loading images and saving what was found."""

from .detect import DetectForm
from .images import ImagesForm
from .save import SaveForm

__all__ = ["DetectForm", "ImagesForm", "SaveForm"]
