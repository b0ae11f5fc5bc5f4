"""Detect low blood glucose at night from the ECG. A research tool, not a medical device.

The names in ``__all__`` are the interface that later releases keep. They are listed in ``__init__.pyi`` and
loaded on first use, so that ``hypolib --help`` and worker processes import only what they need.
"""

import lazy_loader

from hypolib import _moved  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
