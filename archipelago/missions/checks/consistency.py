"""Limits that cannot all be met are refused before the search, with the keys that clash."""

from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.errors import InputError
from archipelago.missions.checks.moons import check_tour_of_moons
from archipelago.missions.checks.tours import check_tour_size
from archipelago.missions.mission import ANY_TIME, Mission

# Every lane holds tables by leg and by pair of bodies.
MAX_LEGS = 48
MAX_BODIES = 64


def check_limits(mission: Mission) -> None:
    for check in (_check_size, _check_small_bodies, _check_ephemeris, _check_duration, _check_windows, _check_sun):
        check(mission)
    _check_launch(mission)
    _check_speeds(mission)
    if mission.is_about_a_planet:
        check_tour_of_moons(mission)


def _check_size(mission: Mission) -> None:
    legs = mission.most_flybys + sum(1 + bool(goal.stay_days) for goal in mission.goals)
    if mission.has_hidden_stops:
        check_tour_size(mission)
    elif legs > MAX_LEGS and not mission.is_tour:
        raise InputError(
            f"flybys.count: applies to each stretch, so the flight may have {legs} legs and stays. Allow at most "
            f"{MAX_LEGS}: give a stop a flybys table of its own."
        )
    if len(mission.bodies) > MAX_BODIES:
        raise InputError(f"body: the mission names {len(mission.bodies)} bodies. Name at most {MAX_BODIES}.")


def _check_small_bodies(mission: Mission) -> None:
    """Each goal that must be reached, and that has no planet among its choices, needs a small body of its own."""
    needed = [one.goal for one in mission.stretches if not one.is_optional]
    for name, summary in mission.sets.summaries.items() if mission.sets else ():
        if (count := sum(goal.body.name == name for goal in needed)) > summary.size:
            raise InputError(f"sets.{name}: has {summary.size}, but the flight visits {count} of it, and none twice.")
    small = (goal for goal in needed if not any(body.mu_km3_s2 or body.is_set for body in goal.bodies))
    choices = {(goal.key, goal.number): goal.bodies for goal in small}
    taken: dict[str, tuple[str, int]] = {}

    def place(key: tuple[str, int], tried: set[str]) -> bool:
        for name in (body.name for body in choices[key] if body.name not in tried):
            tried.add(name)
            if name not in taken or place(taken[name], tried):
                taken[name] = key
                return True
        return False

    for key in choices:
        if not place(key, tried := set[str]()):
            others = " and ".join(dict.fromkeys(f"{taken[name][0]}.body" for name in sorted(tried)))
            raise InputError(
                f"{key[0]}.body: has no small body left by {others}, and none is visited twice. Name more."
            )


def _check_ephemeris(mission: Mission) -> None:
    (opens, closes), (first, last) = mission.launch.window_mjd2000, mission.ephemeris_span_mjd2000
    covered = f"the ephemeris, which covers {day_text(first)} to {day_text(last)}"
    if opens < first or closes > last:
        outside = opens if not first <= opens <= last else closes
        raise InputError(f"launch.window: {day_text(outside)} is outside {covered}. Choose dates within it.")
    shortest_days = mission.shortest_flight_days
    if opens + shortest_days > last:
        raise InputError(
            f"launch.window: even the shortest flight ends on {day_text(opens + shortest_days)}, outside "
            f"{covered}. Launch earlier, or shorten legs.days."
        )
    for goal in mission.goals:
        if goal.window_mjd2000[0] > last:
            raise InputError(f"{goal.key}.window: opens after the end of {covered}. Choose dates within it.")


def _duration(mission: Mission, days: float) -> str:
    """In the unit of the deadline's key, and with the first cure."""
    if mission.deadline_key == "legs.max_days":
        return f"{days:,.1f} days. Raise max_days"
    return f"{days / YEAR_DAYS:.2f} years. Raise max_years"


def _check_duration(mission: Mission) -> None:
    if mission.shortest_flight_days > mission.max_flight_days:
        stays = dict.fromkeys(f"{goal.key}.stay_days" for goal in mission.goals if goal.stay_days)
        keys = " and ".join(["legs.days", *stays])
        raise InputError(
            f"{mission.deadline_key}: the shortest flight that {keys} allow{'s' if ' ' not in keys else ''} takes "
            f"{_duration(mission, mission.shortest_flight_days)}, or shorten the legs."
        )


def _check_windows(mission: Mission) -> None:
    """Each goal is held against the windows, the legs and the stays before it."""
    before, (first, last) = ["launch.window", "legs.days"], mission.launch.window_mjd2000
    latest_launch, least_days = last, 0.0
    for stretch in mission.stretches:
        goal, stay = stretch.goal, stretch.goal.stay_days or (0, 0)
        if stretch.is_optional:
            last += stretch.days[1] + stay[1]
            continue
        (opens, closes), first, last = goal.window_mjd2000, first + stretch.days[0], last + stretch.days[1]
        if first > closes or last < opens:
            fault = f"closes on {day_text(closes)}, but {' and '.join(before)} allow nothing before {day_text(first)}"
            if last < opens:
                fault = f"opens on {day_text(opens)}, but {' and '.join(before)} allow nothing after {day_text(last)}"
            raise InputError(f"{goal.key}.window: {fault}. Move a window, or widen a range of days.")
        stated = {f"{goal.key}.window": goal.window_mjd2000 != ANY_TIME, f"{goal.key}.stay_days": any(stay)}
        before += [key for key, is_stated in stated.items() if is_stated and key not in before]
        latest_launch = min(latest_launch, closes - (least_days := least_days + stretch.days[0]))
        first, last, least_days = max(first, opens) + stay[0], min(last, closes) + stay[1], least_days + stay[0]
    if first - latest_launch > mission.max_flight_days:
        raise InputError(
            f"{mission.deadline_key}: the shortest flight that {' and '.join(before)} allow takes "
            f"{_duration(mission, first - latest_launch)}, or move a window."
        )


def _check_sun(mission: Mission) -> None:
    """No planet goes a quarter beyond its mean distance."""
    ends = {"launch": (mission.launch.body,)} | {goal.key: goal.bodies for goal in mission.goals}
    for key, bodies in ends.items() if not mission.is_about_a_planet else ():
        if all(body.mu_km3_s2 and 1.25 * body.axis_km < mission.min_sun_km for body in bodies):
            raise InputError(f"legs.min_sun_au: lies beyond {bodies[0].name}, the {key}.body. Lower it.")


def _check_launch(mission: Mission) -> None:
    launch, days = mission.launch, len(mission.launch_days)
    if launch.period_days > days:
        raise InputError(
            f"launch.period_days: is longer than launch.window, which has {days} day{'s' if days > 1 else ''}. "
            "Shorten it, or widen the window."
        )
    if (
        launch.sets_declination
        and max(launch.declination_deg[0], -launch.declination_deg[1]) > launch.max_declination_deg
    ):
        raise InputError("launch.declination_deg: lies beyond launch.max_declination_deg. Widen that, or remove it.")


def _check_speeds(mission: Mission) -> None:
    for goal in mission.goals:
        if goal.min_v_inf_km_s > (most := max(map(goal.most_v_inf_km_s, goal.bodies))):
            key = "max_v_inf_km_s" if most == goal.max_v_inf_km_s else "max_entry_km_s"
            raise InputError(
                f"{goal.key}.min_v_inf_km_s: is over the {most:.6g} km/s that {goal.key}.{key} allows. Lower it."
            )
