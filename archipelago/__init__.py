"""Finds spacecraft trajectories: the flyby planets, the dates and the burns."""

import lazy_loader

from archipelago import version

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = version.__version__
