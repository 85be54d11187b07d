"""The viewer's state: a case, its review, its contacts and its signal. None of it needs Qt."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
