"""Reads the keys of a TOML file into checked values, with an error that names the key and the cure."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from archipelago.errors import InputError, quoted, suggestion

COMMA_CURE = "Write a number with no comma in it: 3900 for thousands, and 3.9 for decimals."
UNIT_CURE = "Write the number alone, in the key's own unit: km, s or degrees, unless its name says otherwise."
UNIT_PATTERN = r"[A-Za-z°][A-Za-z°²³/^23 ]*"
# What other tools call our keys. Guessing by likeness would offer a key with another meaning.
_OTHER_NAMES = {
    (
        "omega",
        "omega_deg",
    ): "Write argument_deg for ω, the argument of perihelion, and node_deg for Ω, the ascending node.",
    ("w", "w_deg", "peri", "argp", "argp_deg"): "The argument of perihelion is argument_deg.",
    ("om", "om_deg", "raan", "raan_deg"): "The longitude of the ascending node is node_deg.",
    ("inc", "inc_deg", "inclination", "inclination_deg"): "Did you mean 'i_deg'?",
    ("tp", "t_p"): "The time of perihelion is perihelion_date.",
}
# A key that one of these has would mean another event under another.
_EVENTS = ("launch", "flybys", "stops", "arrival", "centre")

# No reader takes this as a value.
_MISSING = object()

Value = TypeVar("Value")
Reader = Callable[[Any], Value]


def number(least: float, most: float, *, above: bool = False, below: bool = False, whole: bool = False) -> Reader[Any]:
    """Reads a number from `least` to `most`. `above` and `below` leave the end out."""
    wanted = f"{'above' if above else 'at least'} {least:,.10g}"
    if most < math.inf:
        wanted += f" and {'below' if below else 'at most'} {most:,.10g}"

    def read(value: Any) -> float:
        try:
            given = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            given = math.nan
        inside = (given > least if above else given >= least) and (given < most if below else given <= most)
        if math.isnan(given) and isinstance(value, str) and (fault := _fault_in_number(value)):
            raise ValueError(f"{quoted(value)} {fault}")
        if not inside or (whole and given % 1 != 0):
            raise ValueError(
                f"{quoted(value)} cannot be used. Give a {'whole ' if whole else ''}number that is {wanted}."
            )
        return int(given) if whole else given

    return read


def _fault_in_number(written: str) -> str | None:
    if re.fullmatch(r"\s*[-+]?\d+(,\d+)+(\.\d*)?\s*", written):
        return f"has a comma. {COMMA_CURE}"
    if re.fullmatch(rf"\s*[-+]?\d[\d.,]*\s*{UNIT_PATTERN}\s*", written):
        return f"has a unit. {UNIT_CURE}"
    return None


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{quoted(value)} is not text. Write it in quotes.")
    return value


def lower_name(value: Any) -> str:
    return unicodedata.normalize("NFKC", text(value)).strip().lower()


def body_name(value: Any) -> str:
    """An asteroid's number needs no quotes."""
    return str(value) if type(value) is int else lower_name(value)


def flag(value: Any) -> bool:
    if str(value).strip().lower() not in ("true", "false"):
        raise ValueError(f"{quoted(value)} cannot be used. Write true or false.")
    return str(value).strip().lower() == "true"


def one_of(*known: str) -> Reader[str]:
    def read(value: Any) -> str:
        if (name := lower_name(value)) not in known:
            raise ValueError(f"{quoted(value)} is not known. {suggestion(name, known)}")
        return name

    return read


def checked_option(name: str, read: Reader[Value], value: Any) -> Value:
    return checked_key(f"--{name}", read, value)


def checked_key(key: str, read: Reader[Value], value: Any) -> Value:
    try:
        return read(value)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def plain_key(written: str) -> str:
    return written.strip().lower().replace("-", "_")


class Section(BaseModel):
    """A table of a file. Keys may have capitals, and hyphens for underscores."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any, info: ValidationInfo) -> dict[str, Any]:
        known = _keys_of(cls, info.context)
        if not isinstance(table, dict):
            raise ValueError(f"must be a [table] with keys from: {', '.join(known)}.")
        plain: dict[str, Any] = {}
        for written, value in table.items():
            key = plain_key(written)
            if key not in known:
                raise _KeyFault(written, f"is not a known key. {_advice(key, known)}", key)
            if key in plain:
                raise _KeyFault(written, "is given twice. Keep one.")
            plain[key] = value
        # What is missing is told in the order of the keys, among the other faults.
        return {key: _MISSING for key, is_needed in known.items() if is_needed} | plain


# For a kind of table: the keys that it takes here, with ! after each that it needs. Any other kind takes all its own.
TakenKeys = Mapping[type[Section], str]


def _keys_of(section: Any, taken: TakenKeys | None) -> dict[str, bool]:
    """Whether each is needed."""
    if taken and section in taken:
        return {key.rstrip("!"): key.endswith("!") for key in taken[section].split()}
    return {field.alias or key: field.is_required() for key, field in section.model_fields.items()}


def _advice(key: str, known: Collection[str]) -> str:
    if key in ("orbit", "min_periapsis_km", "centre_mu_km3_s2"):
        return 'It is for a tour of moons, which has a line like centre = "jupiter" at the top.'
    told = (advice for names, advice in _OTHER_NAMES.items() if key in names and "node_deg" in known)
    return next(told, None) or suggestion(key, known)


class _KeyFault(ValueError):
    def __init__(self, key: str, message: str, unknown: str | None = None) -> None:
        super().__init__(message)
        self.unknown = unknown
        self.key = key if key.isprintable() and len(key) <= 40 else quoted(key)


File = TypeVar("File", bound=Section)


def checked_keys(
    kind: type[File],
    table: dict[str, Any],
    origin: str,
    cures: dict[str, str] | None = None,
    taken: TakenKeys | None = None,
) -> File:
    """`cures` say how to add each key that is missing."""
    try:
        return kind.model_validate(table, context=taken)
    except ValidationError as faults:
        fault = faults.errors()[0]
    # Stops count from 1, as in a result.
    place = [part + 1 if isinstance(part, int) and fault["loc"][0] == "stops" else part for part in fault["loc"]]
    key, cause = ".".join(map(str, place)), fault.get("ctx", {}).get("error")
    if isinstance(cause, _KeyFault):
        key, cause = f"{key}.{cause.key}".lstrip("."), _home_of(cause.unknown, key, kind, taken) or cause
    elif fault["input"] is _MISSING:
        cause = f"is missing. {(cures or {}).get(key, 'Add it.')}"
    raise InputError(f"{origin}: {key}: {cause or f'must be tables, each headed [[{key}]].'}")


def _home_of(key: str | None, place: str, kind: type[Section], taken: TakenKeys | None) -> str | None:
    """Where a key belongs, if it is only in the wrong place."""
    if place.endswith(".legs") and key in ("max_years", "min_sun_au"):
        return "is a limit on the whole flight. It belongs under the mission's own [legs]."
    sections = {
        name: field.annotation for name, field in kind.model_fields.items() if hasattr(field.annotation, "model_fields")
    }
    if place.partition(".")[0] in (*_EVENTS, "bodies"):
        sections = {name: None if name in _EVENTS else section for name, section in sections.items()}
    homes = [f"under [{name}]" for name, section in sections.items() if section and key in _keys_of(section, taken)]
    if key in _keys_of(kind, taken) and key not in sections:
        homes.append("at the top, before any [table]")
    return f"is not a known key here. It belongs {' or '.join(homes)}." if homes else None
