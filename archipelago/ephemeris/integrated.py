"""A small body that moves under the Sun, the planets and the Moon, from its elements at their epoch."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import LONGEST_STEP_DAYS, StateSource
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.masses import MassTable, mass_table
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError

# It is flown so far at a time, so that a state does not depend on which others were asked for.
_SPAN_DAYS = 2048.0


@dataclass(frozen=True)
class IntegratedSource:
    name: str
    osculating: StateSource
    epoch_mjd2000: float
    span_mjd2000: tuple[float, float] = DE440_SPAN_MJD2000
    step_days: float = LONGEST_STEP_DAYS
    is_regular: bool = False

    @property
    def first_state(self) -> Floats:
        return self.osculating.states(np.array([self.epoch_mjd2000]))[0]

    def states(self, mjd2000: Floats) -> Floats:
        days, states = mjd2000 - self.epoch_mjd2000, np.empty((len(mjd2000), 6))
        # The spans count from 1 after the epoch, and from −1 before it.
        spans = np.copysign(abs(days) // _SPAN_DAYS + 1, days).astype(int)
        for span in np.unique(spans).tolist():
            way = 1 if span > 0 else -1
            # In order, so that each finds the one before it and the calls do not nest.
            for earlier in range(way, span, way):
                _end_of(self, earlier)
            states[spans == span] = _within(self, span, mjd2000[spans == span])
        return states


def _start_mjd2000(source: IntegratedSource, span: int) -> float:
    return source.epoch_mjd2000 + math.copysign(abs(span) - 1, span) * _SPAN_DAYS


@functools.lru_cache(maxsize=16_384)
def _end_of(source: IntegratedSource, span: int) -> Floats:
    return _within(source, span, np.array([source.epoch_mjd2000 + span * _SPAN_DAYS]))[0]


def _within(source: IntegratedSource, span: int, mjd2000: Floats) -> Floats:
    # Imported here, so that a mission can be read without numba.
    from archipelago.astro import gravity

    start, way = _start_mjd2000(source, span), 1 if span > 0 else -1
    state = source.first_state if span == way else _end_of(source, span - way)
    seconds = (mjd2000 - start) * DAY_SECONDS
    masses = mass_table(min(start, mjd2000.min()), max(start, mjd2000.max()), is_stored=True)
    steps = gravity.steps_of(masses, state, start, seconds[abs(seconds).argmax()])
    states = gravity.between_steps(masses, steps, start, seconds)
    if not np.isfinite(states).all():
        last = start + steps[-1, gravity.SECONDS, 0] / DAY_SECONDS
        raise InputError(
            f"bodies.{source.name}: cannot be followed past {day_text(last)}, where it falls into a planet or the Sun. "
            'Check its elements. For a made-up orbit, set small_bodies = "conic".'
        )
    return states


def steps_over(state: Floats, epoch_mjd2000: float, dates_mjd2000: Range) -> Floats:
    """The steps that an `IntegratedSource` takes over these dates, in order of time, as a `MemberTable` holds them.

    They end early where it cannot be followed.
    """
    from archipelago.astro import gravity

    first, last = dates_mjd2000[0] - 1, dates_mjd2000[1] + 1
    masses, found = _masses_over(min(first, epoch_mjd2000) // _SPAN_DAYS, max(last, epoch_mjd2000) // _SPAN_DAYS), []
    for way, end in ((-1, first), (1, last)):
        start, own = epoch_mjd2000, state
        while (left_days := way * (end - start)) > 0:
            steps = gravity.steps_of(masses, own, start, way * min(left_days, _SPAN_DAYS) * DAY_SECONDS)
            times = start + steps[:, gravity.SECONDS, 0] / DAY_SECONDS
            found.append(np.column_stack([times, steps[:, :6, gravity.STATE], steps[:, 3:6, gravity.RATE]]))
            if not abs(times[-1] - start) > _SPAN_DAYS - 1e-6:
                break
            start, own = start + way * _SPAN_DAYS, steps[-1, :6, gravity.STATE]
    rows = np.vstack(found)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.unique(rows[:, 0].round(7), return_index=True)[1]]
    return rows[max(rows[:, 0].searchsorted(first, "right") - 1, 0) : rows[:, 0].searchsorted(last) + 1]


@functools.lru_cache(maxsize=4)
def _masses_over(first_span: float, last_span: float) -> MassTable:
    first, last = np.clip([first_span * _SPAN_DAYS, (last_span + 1) * _SPAN_DAYS], *DE440_SPAN_MJD2000)
    return mass_table(first, last, is_stored=True)
