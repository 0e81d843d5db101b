"""Which segments of an SPK file join a body to the Sun at each time.

As in SPICE, each of the two is followed from centre to centre, by the last segment that covers that time, until the
chains meet. If they do not, DE440 joins their ends.
"""

import collections
import itertools
from typing import Any, NamedTuple

import numpy as np

from archipelago.ephemeris.de440 import CENTRES, DE440_SPAN_MJD2000, SUN
from archipelago.ephemeris.time import DAY_SECONDS

Span = tuple[float, float]
_LAST_INERTIAL_FRAME = 21


class Chain(NamedTuple):
    span_mjd2000: Span
    # The body's state is the sum of the first segments, less that of the second.
    from_body: list[Any]
    from_sun: list[Any]
    # Where the two end, if they do not meet.
    ends: tuple[int, int] | None

    @property
    def fault(self) -> str | None:
        for segment in (*self.from_body, *self.from_sun):
            if not 1 <= segment.frame <= _LAST_INERTIAL_FRAME:
                return f"uses frame {segment.frame}, which is not inertial. Get a file in J2000 or ECLIPJ2000."
        if self.ends and self.ends[0] not in CENTRES:
            return f"places the body relative to body {self.ends[0]}, which it lacks. Get a file centred on the Sun."
        first, last = self.span_mjd2000
        if self.ends and not DE440_SPAN_MJD2000[0] <= first <= last <= DE440_SPAN_MJD2000[1]:
            return f"needs body {self.ends[0]} at dates that DE440 lacks. Get a file centred on the Sun."
        return None


class _Index:
    def __init__(self, segments: list[Any]) -> None:
        self._by_target = collections.defaultdict(list)
        for segment in segments:
            self._by_target[segment.target].append(segment)
        self._spans = {
            target: np.array([(one.start_second, one.end_second) for one in own]).T / DAY_SECONDS + 0.5
            for target, own in self._by_target.items()
        }

    def boundaries(self, bodies: set[int]) -> list[float]:
        """The times at which the chain from any of them may change."""
        while more := {one.center for body in bodies for one in self._by_target.get(body, ())} - bodies:
            bodies = bodies | more
        spans = [self._spans[body].ravel() for body in bodies if body in self._spans]
        return np.unique(np.concatenate([DE440_SPAN_MJD2000, *spans])).tolist()

    def followed(self, body: int, mjd2000: float) -> tuple[list[int], list[Any]]:
        """The bodies from this one on, and the segments between them."""
        bodies, segments = [body], []
        while bodies[-1] in self._spans and bodies[-1] not in bodies[:-1]:
            firsts, lasts = self._spans[bodies[-1]]
            if not len(covering := np.flatnonzero((firsts <= mjd2000) & (mjd2000 <= lasts))):
                break
            segments.append(self._by_target[bodies[-1]][covering[-1]])
            bodies.append(segments[-1].center)
        return bodies, segments


def chains_of(segments: list[Any], naif_id: int, centre: int = SUN) -> list[Chain]:
    """The chains in the order of time, wherever the file places the body. A planet may take the place of the Sun."""
    index, chains = _Index(segments), []
    for span in itertools.pairwise(index.boundaries({naif_id, centre})):
        (bodies, from_body), (suns, from_sun) = (index.followed(body, sum(span) / 2) for body in (naif_id, centre))
        if (shared := next((body for body in bodies if body in suns), None)) is not None:
            chains.append(Chain(span, from_body[: bodies.index(shared)], from_sun[: suns.index(shared)], None))
        elif from_body and suns[-1] in CENTRES:
            chains.append(Chain(span, from_body, from_sun, (bodies[-1], suns[-1])))
        elif from_body:
            chains.append(Chain(span, from_body, [], (bodies[-1], centre)))
    return chains
