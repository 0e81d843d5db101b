"""The flight from an anchor to the time of a joint."""

from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro import gravity
from archipelago.ephemeris.masses import MassTable
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.optimize.nonsmooth_sums import Piece
from archipelago.studies.refinement.anchors import Anchor, Joint
from archipelago.studies.refinement.pieces import hessian_from, points_about, with_jacobian

# Second derivatives only steer the steps, so their flights may be rough.
_ROUGH_STRIDE = 0.4


class Sky(NamedTuple):
    masses: MassTable
    # The share of their masses that the planets have.
    closeness: float = 1.0


class RefinedArc(NamedTuple):
    anchor: Anchor
    side: int
    joint: Joint

    @property
    def _variables(self) -> Indices:
        return np.append(self.anchor.used(self.side), self.joint.places[0])

    def piece(self, sky: Sky, values: Floats, with_hessian: bool) -> Piece:
        """Its state at the joint, and the nearest that it comes to the Sun."""
        variables = self._variables
        ends, jacobian = self._ends(sky, values[variables][None], gravity.FINE_STRIDE)
        rough = self._ends(sky, points_about(values[variables], True), _ROUGH_STRIDE)[1] if with_hessian else jacobian
        hessian = hessian_from(rough)
        # The step that is nearest to the Sun may change between two of those flights.
        hessian[-1] = 0
        return Piece(variables, ends[0], jacobian[0], hessian)

    def steps(self, sky: Sky, values: Floats) -> Floats:
        point = values[self._variables]
        states, _, _, (epoch,), (seconds,) = self._starts(sky, point[None])
        return gravity.steps_of(sky.masses, states[0], epoch, seconds)

    def _starts(self, sky: Sky, points: Floats) -> tuple[Floats, ...]:
        """The states, their Jacobian and their rates with the epoch; the epochs, and the seconds to the joint."""
        own = points[:, :-1]
        offsets, jacobian = with_jacobian(lambda one: self.anchor.offset(one, self.side, sky.closeness), own)
        epochs = self.anchor.mjd2000(own.T)
        position, velocity, pull = self.anchor.base(float(epochs[0]))
        since = (epochs - epochs[0])[:, None] * DAY_SECONDS
        bases = np.hstack([position + since * (velocity + 0.5 * since * pull), velocity + since * pull])
        rates = np.hstack([bases[:, 3:], 0 * since + pull])
        return bases + offsets, jacobian, rates, epochs, (self.joint.mjd2000(points[:, -1:].T) - epochs) * DAY_SECONDS

    def _ends(self, sky: Sky, points: Floats, stride: float) -> tuple[Floats, Floats]:
        states, offset_jacobian, rates, epochs, seconds = self._starts(sky, points)
        units = self.anchor.units
        flights = gravity.flown(sky.masses, gravity.new_flights(states, rates), epochs, seconds, stride)
        ends = flights[:, : gravity.NEAREST + 1] / np.append(units.state, units.km)[:, None]
        jacobian = np.concatenate(
            [ends[..., :6] @ offset_jacobian, units.days * DAY_SECONDS * ends[..., gravity.RATE, None]], axis=2
        )
        jacobian[..., 0] += units.days * DAY_SECONDS * ends[..., gravity.BY_EPOCH] - jacobian[..., -1]
        return ends[..., gravity.STATE], jacobian
