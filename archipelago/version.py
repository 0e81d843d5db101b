__version__ = "0.3.0"
# Those by which a mission and a layout are read today. `migrations/missions.py` has the earlier ones.
RULES = 4
