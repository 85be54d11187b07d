"""Whole jobs, as the command and the viewer run them."""

import lazy_loader

from ..former_paths import keep_former_name

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
keep_former_name(__name__, "Case", home="viewing.case")
