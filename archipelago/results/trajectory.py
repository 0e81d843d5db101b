"""A trajectory as users read it: its events, its cost, and the limits that it breaks."""

import itertools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import AU_KM, angle_deg, equatorial_deg
from archipelago.ephemeris.planets import DE440, POLES_DEG, pole_of
from archipelago.ephemeris.time import DAY_SECONDS, YEAR_DAYS, to_datetime
from archipelago.missions.mission import Mission
from archipelago.missions.own_bodies import planet_of
from archipelago.missions.tours import as_flown, listed_elements
from archipelago.results.drawable import Drawable
from archipelago.results.states import Frame, States, frame_about

if TYPE_CHECKING:
    from pandas import DataFrame

Triple = tuple[float, float, float]
# A leg that returns to its planet this near to whole years is named after that resonance.
NEAR_RESONANCE_YEARS = 0.25
# A DSM that is smaller would be lost among a flight's corrections, so it is not shown as a burn.
SMALLEST_BURN_KM_S = 0.0005
# What an event works out from its own vectors.
DERIVED = ("c3_km2_s2", "declination_deg", "right_ascension_deg", "sun_distance_au", "planet_declination_deg")
TWO_BODY = "two-body"
N_BODY = "n-body"
RANKED_COLUMNS = ["sequence", "cost", "flybys", "launch", "arrival", "years", "c3_km2_s2", "arrival_v_inf_km_s"]
RANKED_COLUMNS += ["declination_deg", "right_ascension_deg", "binding_limits", "model"]
_ABOUT_THE_SUN = frame_about(DE440.sun)
_LONGEST_LABEL = 18
_ENDS = ("launch", "stop", "departure", "arrival")
_INITIALS = {planet.name: planet.name[: 1 + planet.name.startswith("m")].title() for planet in DE440.planets}


@dataclass(frozen=True)
class Event:
    """A launch, flyby, burn, stop or arrival. Its vectors have three parts, in its trajectory's frame."""

    kind: Literal["launch", "flyby", "dsm", "stop", "departure", "arrival", "node"]
    body: str | None
    mjd2000: float
    position_km: Triple
    velocity_in_km_s: Triple
    velocity_out_km_s: Triple
    # Its share of the cost.
    dv_km_s: float
    # A flyby's, at periapsis.
    altitude_km: float | None = None
    # Outbound at a launch or a departure, and otherwise inbound.
    v_inf_km_s: float | None = None
    # Whole revolutions of the arc that leaves the event.
    revolutions: int = 0
    # For a resonant leg that starts here: years of the planet to revolutions of the spacecraft, as "2:1".
    # With a DSM, the return may be after or before the whole years: "2:1+" or "2:1-".
    resonance: str | None = None
    # A flyby's turn of v∞, and where its inbound asymptote crosses the B-plane, whose T is in the ecliptic.
    turn_deg: float | None = None
    b_t_km: float | None = None
    b_r_km: float | None = None
    # Between the Sun and the spacecraft, seen from Earth. At Earth itself the spacecraft is on its asymptote.
    sun_earth_angle_deg: float | None = None
    # The number of its stop, from 1. A stay is a `stop` and then a `departure`.
    stop: int | None = None
    # After it, if the mission has an engine. With a launcher alone, only the launch has one.
    mass_kg: float | None = None
    # The inertial speed of an entry.
    entry_km_s: float | None = None
    # At a stop that is a flyby, and at an assist, where neither of the other velocities is the body's; and at every
    # visit of a refined flight or of a tour of moons.
    body_velocity_km_s: Triple | None = None
    # In a refined flight, whose events at planets are at periapsis: the v∞ on each side, or zeros where it has none.
    v_inf_in_km_s: Triple | None = None
    v_inf_out_km_s: Triple | None = None
    # The planet of a tour of moons. Such an event has no figures about the Sun.
    centre: str | None = None

    @property
    def leaving_km_s(self) -> Triple:
        """The velocity with which it goes on about the Sun."""
        if self.v_inf_out_km_s and self.body_velocity_km_s:
            return triple(np.add(self.body_velocity_km_s, self.v_inf_out_km_s))
        return self.velocity_out_km_s

    @property
    def is_assist(self) -> bool:
        return self.kind == "arrival" and self.turn_deg is not None

    @property
    def sun_distance_au(self) -> float | None:
        return None if self.centre else math.hypot(*self.position_km) / AU_KM

    @property
    def c3_km2_s2(self) -> float | None:
        return float(np.sum(self._asymptote_km_s**2)) if self.kind == "launch" else None

    @property
    def declination_deg(self) -> float | None:
        """The declination of v∞ where it leaves a body or ends at one, against the J2000 equator."""
        return equatorial_deg(self._asymptote_km_s)[0].item() if self.kind in _ENDS and not self.centre else None

    @property
    def right_ascension_deg(self) -> float | None:
        return equatorial_deg(self._asymptote_km_s)[1].item() if self.kind in _ENDS and not self.centre else None

    @property
    def planet_declination_deg(self) -> float | None:
        """The declination of v∞ against the equator of the planet, at a stop or the arrival."""
        if self.body not in POLES_DEG or not (self.stop or self.kind == "arrival") or not self._asymptote_km_s.any():
            return None
        return 90 - angle_deg(self._asymptote_km_s, pole_of(self.body))

    @property
    def phase_angle_deg(self) -> float | None:
        """At a stop or the arrival: the angle at the body between the Sun and the approaching spacecraft."""
        if self.kind == "departure" or not (self.stop or self.kind == "arrival") or not self._asymptote_km_s.any():
            return None
        return None if self.centre else angle_deg(self.position_km, self._asymptote_km_s)

    @property
    def _asymptote_km_s(self) -> Floats:
        if self.v_inf_in_km_s:
            return np.array(self.v_inf_out_km_s if self.kind in ("launch", "departure") else self.v_inf_in_km_s)
        if self.kind in ("launch", "departure"):
            return np.subtract(self.velocity_out_km_s, self.velocity_in_km_s)
        return np.subtract(self.velocity_in_km_s, self.body_velocity_km_s or self.velocity_out_km_s)

    @property
    def date(self) -> str:
        return f"{to_datetime(self.mjd2000).isoformat()} TDB"


@dataclass(frozen=True)
class BudgetLine:
    """One use of mass or of Δv. The masses are None if the mission has no engine to work them out by."""

    item: str
    # What the kg are: those that the launcher could lift but does not, a propellant, or a mass that is left behind.
    kind: Literal["launcher", "chemical", "electric", "dropped"]
    kg: float | None = None
    # What is left after it.
    mass_kg: float | None = None
    dv_km_s: float = 0.0
    margin_km_s: float = 0.0


@dataclass(frozen=True)
class Period:
    """The days in a row on which a solution can launch. Its figures are those of the worst of them."""

    first_mjd2000: float
    worst_cost: float
    worst_final_mass_kg: float | None
    # The best that was found for each day, in order.
    flights: list["Trajectory"] = field(repr=False)


@dataclass(frozen=True)
class Trajectory(Drawable):
    """One flight: its `events` in order, its `cost`, and the chromosome `x` that `load(...).decode` turns into it."""

    # In km/s, or on an electric engine the kg of propellant.
    cost: float
    x: list[float]
    events: list[Event]
    frame: Frame = _ABOUT_THE_SUN
    # A sentence for each limit that is broken, the worst first. Each starts with the limit's key.
    broken_limits: tuple[str, ...] = ()
    # The keys of the limits that it only just meets.
    binding_limits: tuple[str, ...] = ()
    # Under the mass objective: what its launch is lighter than the heaviest, as the burns or the kg that would lose it.
    # Where mass only breaks ties, it is slight.
    mass_charge: float | None = None
    # On an electric engine: the flight between the events, with its thrust. Its seconds count from the launch.
    states: States | None = field(default=None, repr=False)
    # What it is flown under, and if it was refined the flight of patched conics that it came from.
    forces: str = TWO_BODY
    patched: "Trajectory | None" = field(default=None, repr=False)
    # Whose problem decodes `x`. None if it was stored without, and apart from its mission.
    model: str | None = None
    # For each limit that binds and that the file did not set: its key, its value and where it holds.
    binding_defaults: tuple[str, ...] = ()
    # What the user's own cost adds to its merit, in km/s.
    own_cost: float | None = None
    # The `island`, the `round` and the `algorithm` that made it, before any polish. None if no island did.
    found_by: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    # Where every kg and km/s goes, in order.
    budget: tuple[BudgetLine, ...] = field(default=(), repr=False)
    # With `launch.period_days`, of which this flight is the worst day's.
    period: Period | None = None
    # The elements of each member of a set that it visits, by name.
    members: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    # Under the objective of visits: what the stops that it does not make add to its merit.
    stops_charge: float | None = None

    _drawn_by = "plots:plot_trajectory"
    # Whether its events tell how it flies. Those of a transfer are only its ends.
    has_itinerary: ClassVar[bool] = True

    @property
    def unit(self) -> str:
        return "kg" if self.states else "km/s"

    @property
    def mu_sun_km3_s2(self) -> float:
        """The μ of its centre."""
        return self.frame.mu_km3_s2

    @property
    def arcs(self) -> list[slice]:
        """On an electric engine: the samples of each arc of thrust or of coasting. An event also ends one."""
        if not (states := self.states):
            return []
        seconds = np.array([event.mjd2000 - self.launch_mjd2000 for event in self.events]) * DAY_SECONDS
        arcs = states.pieces[:1]
        for before, piece in itertools.pairwise(states.pieces):
            if states.is_on(before) == states.is_on(piece) and abs(seconds - states.seconds[piece.start]).min() > 1:
                piece = slice(arcs.pop().start, piece.stop)
            arcs.append(piece)
        return arcs

    def arc_rows(self) -> list[tuple[str, float, float, float]]:
        """Each such arc's kind, the day on which it starts, its days and its propellant in kg."""
        rows = self.states.rows(self.arcs) if self.states else []
        stays = [event.mjd2000 - self.events[0].mjd2000 for event in self.events if event.kind == "stop"]
        return [("stay", *row[1:]) if any(abs(day - row[1]) < 1e-5 for day in stays) else row for row in rows]

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    @property
    def sequence(self) -> list[str]:
        return [event.body for event in self.events if event.body is not None and event.kind != "departure"]

    @property
    def stops(self) -> list[tuple[int, bool]]:
        """The place of each in the sequence, and whether it is a stay."""
        visits = (event for event in self.events if event.body and event.kind != "departure")
        return [(place, event.kind == "stop") for place, event in enumerate(visits) if event.stop]

    @property
    def goals(self) -> list[str]:
        """The body of each stop, and of the arrival."""
        return [self.sequence[place] for place, _ in self.stops] + self.sequence[-1:]

    @property
    def final_mass_kg(self) -> float | None:
        return self.events[-1].mass_kg

    @property
    def propellant_kg(self) -> float | None:
        """Of all its engines, with the margins and the allowances."""
        if self.final_mass_kg is None:
            return None
        if not self.budget:
            return self.cost if self.states else None
        return sum(line.kg or 0.0 for line in self.budget if line.kind in ("chemical", "electric"))

    @property
    def merit(self) -> float:
        """What the search lowers. It is the cost, but where mass, stops or a cost of the user's count."""
        return self.cost + (self.mass_charge or 0.0) + (self.own_cost or 0.0) + (self.stops_charge or 0.0)

    @property
    def figure(self) -> tuple[float, str]:
        """What a mission designer judges it by, and its unit."""
        if self.stops_charge is not None:
            return len(self.stops), "stops"
        return (
            (self.final_mass_kg or 0.0, "kg") if is_by_mass(self) else (self.cost + (self.own_cost or 0.0), self.unit)
        )

    @property
    def notable_events(self) -> list[Event]:
        """All but the nodes, and the DSMs that are too small to matter."""
        return [event for event in self.events if event.body or event.dv_km_s >= SMALLEST_BURN_KM_S]

    @property
    def beside_patched(self) -> list[tuple[Event, Event]]:
        """If it was refined: each visit, with the one of patched conics that it came from."""
        if self.patched is None:
            return []
        own, patched = ([event for event in flight.events if event.body] for flight in (self, self.patched))
        return list(zip(own, patched, strict=False))

    @property
    def label(self) -> str:
        return sequence_label(self.sequence)

    @property
    def launch_mjd2000(self) -> float:
        return self.events[0].mjd2000

    @property
    def launch_date(self) -> str:
        """TDB, in ISO form."""
        return to_datetime(self.launch_mjd2000).isoformat(timespec="seconds")

    @property
    def c3_km2_s2(self) -> float:
        return self.events[0].c3_km2_s2 or 0.0

    @property
    def declination_deg(self) -> float:
        """The declination of the launch asymptote."""
        return self.events[0].declination_deg or 0.0

    @property
    def days(self) -> float:
        return self.events[-1].mjd2000 - self.events[0].mjd2000

    @property
    def years(self) -> float:
        return self.days / YEAR_DAYS

    def to_frame(self) -> "DataFrame":
        """The itinerary, with a row for each notable event. Dates are TDB."""
        import pandas as pd

        columns = ["mjd2000", "dv_km_s", "v_inf_km_s", "altitude_km", "revolutions", "resonance", *DERIVED]
        columns += ["sun_earth_angle_deg", "turn_deg", "b_t_km", "b_r_km"]
        columns += [
            key for key in ("stop", "mass_kg", "entry_km_s") if any(getattr(event, key) for event in self.events)
        ]
        return pd.DataFrame(
            {"kind": event.kind, "body": event.body, "date": to_datetime(event.mjd2000)}
            | {name: getattr(event, name) for name in columns}
            for event in self.notable_events
        )

    def budget_frame(self) -> "DataFrame":
        """The budget, with a row for each line."""
        import pandas as pd

        return pd.DataFrame(map(vars, self.budget), columns=list(BudgetLine.__annotations__))

    def ranked_row(self) -> dict[str, Any]:
        """Its row of a result's table."""
        first, last = self.events[0], self.events[-1]
        flybys = sum(event.kind == "flyby" for event in self.events)
        dates = to_datetime(first.mjd2000), to_datetime(last.mjd2000)
        figures = "-".join(self.sequence), self.cost, flybys, *dates, self.years
        more = self.c3_km2_s2, last.v_inf_km_s, first.declination_deg, first.right_ascension_deg
        row = dict(zip(RANKED_COLUMNS, (*figures, *more, " ".join(self.binding_limits), self.model), strict=True))
        row |= {} if self.stops_charge is None else {"stops": len(self.stops)}
        row |= {} if self.own_cost is None else {"own_cost": self.own_cost}
        row |= {"period_opens": to_datetime(self.period.first_mjd2000)} if self.period else {}
        if last.mass_kg is not None:
            return row | {"final_mass_kg": last.mass_kg}
        return row if first.mass_kg is None else row | {"launch_mass_kg": first.mass_kg}


def is_by_mass(solution: Trajectory | None) -> bool:
    """Whether its `figure` is its final mass."""
    return solution is not None and None not in (solution.mass_charge, solution.final_mass_kg)


def sequence_label(names: list[str]) -> str:
    """The names in short, as E-V-E-E-J. A moon has two letters, and the count of its visits in a row, as Ga3-Eu2."""
    if len(names) > 2 and all(map(planet_of, names)):
        runs = ((name, len(list(run))) for name, run in itertools.groupby(names))
        names = [f"{name[:2].title()}{count if count > 1 else ''}" for name, count in runs]
    short = [_INITIALS.get(name, name) for name in names]
    if len(short) > _LONGEST_LABEL:
        short[2:-2] = [f"({len(short) - 4} more)"]
    return "-".join(short)


def triple(vector: Floats) -> Triple:
    return float(vector[0]), float(vector[1]), float(vector[2])


def mission_flown_by(flight: Trajectory, mission: Mission) -> Mission | None:
    """The mission under the flight's model. A tour becomes the plain mission of its stops, or None if it has no such.

    A stored run goes by the members that the flight itself holds, and so needs no list.
    """
    mission = mission.under(flight.model)
    if not mission.has_hidden_stops:
        return mission
    members = (flight.patched or flight).members if mission.sets.kept else listed_elements(mission, flight.goals)
    return as_flown(mission, flight.goals, members)
