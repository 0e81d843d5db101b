"""The keys and the description of a low-thrust mission."""

import lazy_loader

# These names were released under this path.
_RELEASED = ["Centre", "LowThrustMission", "MoonOrbitChange", "OrbitChange", "Rendezvous", "Spacecraft"]
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"mission": _RELEASED})
