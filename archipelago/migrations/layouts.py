"""Layouts of runs and sweeps that began before rules 4."""

from typing import Any


def migrated_policies(keys: dict[str, Any]) -> dict[str, Any]:
    """An island took in any number of migrants, and `migrants = 1.0` was one of them."""
    migrants = keys.get("migrants")
    return {"intake": 1.0} | keys | ({"migrants": 1} if migrants in (1.0, "1.0") else {})
