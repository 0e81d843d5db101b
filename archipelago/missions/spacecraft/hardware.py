"""The launchers and the thrusters that come with the package. Each file is a piece of a mission file."""

import re
from pathlib import Path
from typing import Any

from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.schema import USUAL_DECLINATION_DEG, EngineSection, LaunchSection, Throttle
from archipelago.missions.shipped import LAUNCHERS, THRUSTERS, catalogue


def title_of(path: Path) -> str:
    return read_text(path).partition("\n")[0].removeprefix("# ")


def _shipped(kind: str, key: str, written: str) -> dict[str, Any]:
    known, name = catalogue(kind), re.sub(r"[\s,_()-]+", "-", written).strip("-")
    if name not in known:
        raise InputError(f"{key}: {quoted(written)} is not known. {suggestion(name, known)}")
    return parse_toml(read_text(known[name]), name)


def throttle_of(thruster: str) -> Throttle:
    return EngineSection.model_validate(_shipped(THRUSTERS, "engine.name", thruster)["engine"]).throttle


def with_vehicle(launch: LaunchSection) -> LaunchSection:
    """The launch with its vehicle's table, and the declination to which a table holds."""
    if launch.vehicle is None:
        is_unlimited = not {"max_declination_deg", "declination_deg"} & launch.model_fields_set
        if launch.mass_kg_at_c3 and launch.body == "earth" and is_unlimited:
            return launch.model_copy(update={"max_declination_deg": USUAL_DECLINATION_DEG})
        return launch
    if launch.mass_kg_at_c3:
        raise InputError("launch.vehicle: is given beside launch.mass_kg_at_c3. Keep one.")
    table = _shipped(LAUNCHERS, "launch.vehicle", launch.vehicle)["launch"]
    if launch.body != "earth":
        raise InputError(
            f"launch.vehicle: leaves from Earth, but launch.body is {launch.body}. Give launch.mass_kg_at_c3."
        )
    own = LaunchSection.model_validate(table | {"window": 0})
    limit = min(own.max_declination_deg, launch.max_declination_deg)
    return launch.model_copy(update={"mass_kg_at_c3": own.mass_kg_at_c3, "max_declination_deg": limit})
