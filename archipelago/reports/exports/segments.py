"""A solution as dated segments of states, dense enough for any reader's interpolation."""

import datetime
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC, rotated
from archipelago.ephemeris.planets import DE440, DWARF, equator_axes
from archipelago.ephemeris.time import CALENDAR_SPAN_MJD2000, DAY_SECONDS
from archipelago.errors import InputError
from archipelago.missions.mission import Mission
from archipelago.reports.paths import arcs_of
from archipelago.results.states import Frame
from archipelago.results.trajectory import N_BODY, Trajectory
from archipelago.studies.verification.motion import turn_rate_rad_s

# Hermite's, through four states.
DEGREE = 7
# Even a cubic between two states stays this near to a circular orbit.
_CUBIC_ERROR_KM = 0.1
_LONGEST_STEP_RAD = 0.1
_LEAST_STATES = 9
# Files give times to the microsecond. An arc of less than this many is joined to the next.
_SHORTEST_ARC = 1000
# JPL's ephemerides agree with each other to less than this.
_REAL_PLANET_KM = 20_000.0
_EPOCH = datetime.datetime(2000, 1, 1)


@dataclass(frozen=True)
class Segment:
    name: str
    # TDB, from 2000-01-01 00:00.
    microseconds: Indices
    # As `PathArc.states_at` gives them.
    states: Floats

    @property
    def dates(self) -> list[str]:
        moments = (_EPOCH + datetime.timedelta(microseconds=count) for count in self.microseconds.tolist())
        return [moment.isoformat(timespec="microseconds") for moment in moments]


@dataclass(frozen=True)
class Ephemeris:
    title: str
    frame: Frame
    launch_microseconds: int
    segments: list[Segment]
    # What a reader should know, as sentences.
    notes: list[str]
    # The one of them that a reader must not miss.
    warning: str | None

    @classmethod
    def of(cls, solution: Trajectory, title: str, epoch_mjd2000: float | None, mission: Mission | None) -> Self:
        """`epoch_mjd2000` is the start of a flight that has no date of its own."""
        own = solution.launch_mjd2000
        if own is not None and epoch_mjd2000 is not None:
            raise InputError("--epoch: the trajectory has its own dates. Leave it out.")
        launch_mjd2000, frame = (epoch_mjd2000 or 0.0) if own is None else own, solution.frame
        if not CALENDAR_SPAN_MJD2000[0] < launch_mjd2000 < CALENDAR_SPAN_MJD2000[1] - solution.days:
            raise InputError("--epoch: is outside the calendar. Write a date like 2031-04-03.")
        launch = round(launch_mjd2000 * DAY_SECONDS * 1e6)
        segments: list[Segment] = []
        arcs = [arc for arc in arcs_of(solution, True, mission) if np.ptp(arc.seconds) * 1e6 > _SHORTEST_ARC]
        for arc in arcs:
            step_rad = min((384 * _CUBIC_ERROR_KM / arc.farthest_km) ** 0.25, _LONGEST_STEP_RAD)
            times = launch + np.rint(arc.times(step_rad, _LEAST_STATES) * 1e6).astype(np.int64)
            # The ends are rounded outwards to the millisecond, so that a reader's own rounding stays inside.
            times[0] = segments[-1].microseconds[-1] if segments else launch // 1000 * 1000
            times[-1] = -(-times[-1] // 1000) * 1000 if arc is arcs[-1] else times[-1]
            segments.append(Segment(arc.name, times, arc.states_at((times - launch).astype(float) / 1e6)))
        if not segments or not all(np.isfinite(segment.states).all() for segment in segments):
            raise InputError("--rank: the trajectory cannot be flown. Check the result with `verify`.")
        notes = [
            f"Cost: {solution.cost:.6f} {solution.unit}. Each burn, flyby or switch of the engine starts a segment."
        ]
        if frame.axes == "equator":
            notes.append(_forces_about_a_planet(solution))
        elif solution.forces == N_BODY:
            notes.append("It is flown under the Sun, the planets and the Moon of DE440, as point masses.")
            if any(stays for _, stays in solution.stops):
                notes.append(
                    "The orbit of a stay is not modelled: its states only slide from one periapsis to the next."
                )
        elif solution.has_itinerary:
            notes.append("Patched conics: a flyby is an instant turn at the planet's centre.")
            if any(stays for _, stays in solution.stops):
                notes.append("During a stay the states are the body's. A small body is flown on from the stop.")
            if any(event.resonance for event in solution.events):
                notes.append("After a resonant leg the position may jump, within the planet's sphere of influence.")
        if warning := false_start(solution):
            notes.append(warning)
        if own is None and epoch_mjd2000 is None:
            notes.append("The mission has no date, so the flight is set to start on 2000-01-01.")
        return cls(title, frame, launch, segments, notes, warning)

    @property
    def inertial_notes(self) -> list[str]:
        planar = "The model is planar and has no orientation. Its plane is written as the equator, with x "
        x = {
            "orbit": "through the first periapsis.",
            "rotating": "away from the planet at the start. The axes do not turn.",
        }
        return [*self.notes, planar + x[self.frame.axes]] if self.frame.axes in x else self.notes

    def inertial_states(self, segment: Segment) -> Floats:
        """Position and velocity in the ICRF, which SPICE calls J2000."""
        if self.frame.axes in ("ecliptic", "equator"):
            to_ecliptic = equator_axes(self.frame.centre).T if self.frame.axes == "equator" else np.eye(3)
            return rotated(np.ascontiguousarray(segment.states[:, :6]), EQUATOR_TO_ECLIPTIC.T @ to_ecliptic)
        (x, y, z, vx, vy, vz), rate = segment.states[:, :6].T, turn_rate_rad_s(self.frame)
        turn = np.exp(1j * rate * 1e-6 * (segment.microseconds - self.launch_microseconds))
        position = (x + 1j * y) * turn
        velocity = (vx + 1j * vy) * turn + 1j * rate * position
        return np.column_stack([position.real, position.imag, z, velocity.real, velocity.imag, vz])


def _forces_about_a_planet(tour: Trajectory) -> str:
    planet = f"{tour.frame.centre.title()}{', with its J2' if tour.frame.j2_km2 else ' as a point mass'}"
    if tour.forces == N_BODY:
        return f"It is flown under {planet}, and under the moons and the Sun as point masses."
    return f"It is flown under {planet}. A flyby is an instant turn at the moon's centre."


def false_start(solution: Trajectory) -> str | None:
    """Says so if its planets are not the real ones, as under the gtop ephemeris."""
    events = (solution.patched or solution).events if solution.frame.centre == "sun" else ()
    for name, mjd2000, position_km in ((event.body, event.mjd2000, event.position_km) for event in events):
        for source in (planet.source for planet in DE440.planets if planet.name == name != DWARF):
            if source.span_mjd2000[0] <= mjd2000 <= source.span_mjd2000[1]:
                miss_km = math.dist(position_km, source.states(np.array([mjd2000]))[0, :3])
                if miss_km > _REAL_PLANET_KM:
                    return (
                        f"This flight is on approximate planets, such as those of the gtop ephemeris: its {name} is "
                        f"{miss_km:,.0f} km from the real one. For real planets, solve it on de440."
                    )
    return None
