"""A small body that moves under the Sun, the planets and the Moon, from its elements at their epoch."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import LONGEST_STEP_DAYS, StateSource
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.masses import mass_table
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
