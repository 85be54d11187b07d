"""Recordings and patients with a known truth.

There are two models, which share only a few shapes. A patient has many plain channels, whose rates
a `Recipe` sets. A scene, in `scenes`, is one channel that is as hard to analyse as a real one.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
