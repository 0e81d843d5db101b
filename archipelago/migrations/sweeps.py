"""Sweeps that began under rules 1 or 2."""

from typing import Any

from archipelago.migrations.missions import rules_of_version
from archipelago.version import RULES


def rules_of_journal(head: dict[str, Any], runs: list[dict[str, Any]]) -> Any:
    """Format 1 did not store them."""
    if head["format"] > 1:
        return head["rules"]
    return min((rules_of_version(run["version"]) for run in runs), default=RULES)


def shipped_keys_as_hashed(name: str, keys: dict[str, Any]) -> dict[str, Any]:
    """With rules 3, some missions of the catalogue gained a key that says what they had meant before."""
    arrival = {key: value for key, value in keys["arrival"].items() if key != "allow_unbound"}
    gained = ("model",) if name in ("parker", "mars-round-trip") else ()
    return {key: value for key, value in keys.items() if key not in gained} | {"arrival": arrival}
