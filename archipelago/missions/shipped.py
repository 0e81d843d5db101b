"""The files that come with the package."""

from pathlib import Path

SHIPPED = MISSIONS, LAYOUTS, LAUNCHERS, THRUSTERS = "problems", "topologies", "launchers", "thrusters"
_PACKAGE = Path(__file__).parent.parent


def catalogue(*kinds: str) -> dict[str, Path]:
    """The missions, or the files of the shelves named."""
    # A wheel carries the folders inside the package; a checkout has them beside the package.
    root = _PACKAGE if (_PACKAGE / MISSIONS).is_dir() else _PACKAGE.parent
    return dict(sorted((path.stem, path) for kind in kinds or [MISSIONS] for path in (root / kind).glob("*.toml")))
