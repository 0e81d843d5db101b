"""The launchers that come with the package. Each file is a piece of a mission file."""

import re
from pathlib import Path

from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.schema import LaunchSection
from archipelago.missions.shipped import LAUNCHERS, catalogue
from archipelago.missions.text import parse_toml, read_text


def title_of(path: Path) -> str:
    return read_text(path).partition("\n")[0].removeprefix("# ")


def with_vehicle(launch: LaunchSection) -> LaunchSection:
    """With its vehicle's table, and the tighter of the two limits on declination."""
    if launch.vehicle is None:
        return launch
    if launch.mass_kg_at_c3:
        raise InputError("launch.vehicle: is given beside launch.mass_kg_at_c3. Keep one.")
    known, name = catalogue(LAUNCHERS), re.sub(r"[\s,_()-]+", "-", launch.vehicle).strip("-")
    if name not in known:
        raise InputError(f"launch.vehicle: {quoted(launch.vehicle)} is not known. {suggestion(name, known)}")
    if launch.body != "earth":
        raise InputError(
            f"launch.vehicle: leaves from Earth, but launch.body is {launch.body}. Give launch.mass_kg_at_c3."
        )
    own = LaunchSection.model_validate(parse_toml(read_text(known[name]), name)["launch"] | {"window": 0})
    limit = min(own.max_declination_deg, launch.max_declination_deg)
    return launch.model_copy(update={"mass_kg_at_c3": own.mass_kg_at_c3, "max_declination_deg": limit})
