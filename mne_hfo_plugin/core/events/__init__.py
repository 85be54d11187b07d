"""`HFOEvents`: the container, its columns and kinds, what was analysed, and its saved form."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
