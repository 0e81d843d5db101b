"""All that defines a run, and the file that stores it, from which a run resumes on any machine."""

import dataclasses
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from archipelago.errors import InputError, newer_format
from archipelago.missions.catalogue import find_file, read_mission
from archipelago.missions.mission import Mission
from archipelago.missions.resolve import mission_from_text
from archipelago.missions.text import read_text
from archipelago.models.trajectory import Trajectory
from archipelago.runs.layout import Layout, layout_from_text, read_layout
from archipelago.runs.options import Options
from archipelago.runs.result import MAX_RESULT_BYTES, Result, read_trajectory, store_trajectory
from archipelago.runs.starts import read_starts

FORMAT = 1
JOB_FILE = "run.json"


@dataclass(frozen=True)
class Job:
    mission: Mission
    # Where the paths in the mission start.
    mission_folder: Path
    layout: Layout
    options: Options
    starts: list[Trajectory]

    @classmethod
    def of(
        cls, mission: str | os.PathLike[str], options: Options, start: Result | str | os.PathLike[str] | None
    ) -> Self:
        checked, layout = read_mission(mission), read_layout(options.layout, options.islands, options.algorithm)
        return cls(checked, find_file(mission).absolute().parent, layout, options, read_starts(start, checked))

    def to_json(self) -> str:
        # Only a mission that names files depends on where it was.
        folder = str(self.mission_folder) if any(body.file_key for body in self.mission.bodies) else None
        stored = {
            "format": FORMAT,
            "mission": {"name": self.mission.name, "text": self.mission.text, "folder": folder},
            "layout": self.layout.text,
            "options": dataclasses.asdict(self.options),
            "starts": list(map(store_trajectory, self.starts)),
        }
        return json.dumps(stored, indent=1) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        text = read_text(path, MAX_RESULT_BYTES)
        try:
            stored: dict[str, Any] = json.loads(text)
            if stored["format"] != FORMAT:
                raise InputError(newer_format(path, stored["format"], FORMAT))
            options, given = Options(**stored["options"]), stored["mission"]
            # A run's folder that was moved to another machine may hold the mission's files itself.
            folder = Path(given["folder"]) if given["folder"] and os.path.isdir(given["folder"]) else path.parent
            mission = mission_from_text(given["text"], given["name"], str(path), folder)
            layout = layout_from_text(stored["layout"], str(path), options.islands, options.algorithm)
            return cls(mission, folder.absolute(), layout, options, list(map(read_trajectory, stored["starts"])))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path}: is damaged. Restore it from a copy.") from None
