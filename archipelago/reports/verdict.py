"""A verification, for a terminal."""

import math
import textwrap

from archipelago.reports.rows import Rows, printable, table
from archipelago.studies.verification.checks import Check, Checks, Verification

_MOST_FAULTS = 10


def verdict_text(verification: Verification, in_full: bool = False) -> str:
    """The stated figures that were worked out again are only counted, unless they fail or `in_full` is set."""
    count, faults = len(verification.solutions), verification.faults
    if not count:
        return "FAILED: the run has no solution to verify."
    parts = [_solution_text(solution, in_full) for solution in verification.solutions]
    parts += [_solution_text(one, in_full) for one in verification.others if in_full or one.faults]
    for name, listed in (("quicker flights", verification.quicker), ("seasons' flights", verification.opportunities)):
        if sound := sum(not one.faults for one in listed):
            parts.append(f"{sound} of {len(listed)} {name} fly.")
    if faults:
        failed = sum(bool(solution.faults) for solution in verification.solutions)
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        last = "\n  ".join([f"FAILED: {failed} of {count} solutions.", *map(printable, faults[:_MOST_FAULTS]), *more])
    else:
        last = f"Passed: {count} of {count} solutions."
    return "\n\n".join([*parts, textwrap.fill(verification.caveat, 100), last])


def _solution_text(solution: Checks, in_full: bool) -> str:
    shown = notable_checks(solution, in_full)
    heading = f"Rank {solution.rank}, {printable(solution.label)}: {'FAILS' if solution.faults else 'flies'}"
    rows = table(*checks_table(shown))
    others = len(solution.checks) - len(shown)
    return f"{heading}\n{rows}" + (f"\n{others} stated figures were worked out again, and agree." if others else "")


def notable_checks(solution: Checks, in_full: bool = False) -> list[Check]:
    shown = (check for check in solution.checks if in_full or check.kind != "figure" or not check.holds)
    return sorted(shown, key=lambda check: ("miss", "limit", "figure").index(check.kind))


def checks_table(checks: list[Check]) -> Rows:
    return Rows(["Check", "Value", "Allowed", "Margin", "Unit", ""], list(map(_row, checks)), right=(1, 2, 3))


def _row(check: Check) -> list[str]:
    mark = "" if check.holds else "FAILS"
    if str(check) == check.name:
        return [check.name, "", "", "", "", mark]
    digits = 7 if check.kind == "limit" else 3
    value, least, most = (_figure(figure, digits) for figure in (check.value, check.least, check.most))
    allowed = (
        f"<= {most}" if check.least == -math.inf else f">= {least}" if check.most == math.inf else f"{least} to {most}"
    )
    margin = _figure(max(check.margin, 0) if check.holds else check.margin, 3)
    return [check.name, value, allowed, margin, check.unit, mark]


def _figure(value: float, digits: int) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e12 else f"{value:,.{digits}g}"
