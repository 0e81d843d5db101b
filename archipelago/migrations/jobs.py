"""`run.json` of format 1, which kept no bodies."""

import os
from pathlib import Path
from typing import Any


def migrated_job(stored: dict[str, Any], run_folder: Path) -> dict[str, Any]:
    """With no `inputs`, the mission's files are read again from its `folder`."""
    folder = stored["mission"].get("folder")
    # A run that was moved to another machine may hold them itself.
    mission = stored["mission"] | {"folder": Path(folder) if folder and os.path.isdir(folder) else run_folder}
    # The rules were named after their genes, and at first not at all.
    return (
        {"rules": stored.get("genes", 1), "inputs": None, "model": None, "own_terms": {}}
        | stored
        | {"mission": mission}
    )
