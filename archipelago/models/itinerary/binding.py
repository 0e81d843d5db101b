"""The limits that a trajectory only just meets, and which of them are defaults."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import period_days
from archipelago.missions.mission import Mission
from archipelago.models.itinerary.limits import LIMITS, NEAR_DAYS, NEAR_SHARE, Place, Site, sites_of
from archipelago.models.itinerary.rules import leaving_speed_range_km_s
from archipelago.models.itinerary.slots import DEPARTURE, Slot
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event


class Reading(NamedTuple):
    """A limit or the range of a gene, held against a flight."""

    key: str
    value: float
    ends: Range
    # How near to an end counts.
    near: float
    # If the file did not set it: its value, and where it holds.
    default: str = ""

    @property
    def binds(self) -> bool:
        return self.ends[0] != self.ends[1] and any(abs(self.value - end) <= self.near for end in self.ends)


def binding_limits(places: list[Place], ended: list[Slot | None]) -> list[Reading]:
    """`places` has each event's, and `ended` the slot that it ends."""
    mission, launch = places[0].mission, places[0].event
    readings = [Reading("launch.window", launch.mjd2000, mission.launch.window_mjd2000, NEAR_DAYS)]
    if mission.model == "mga-dsm" and mission.launch.c3_km2_s2[1] == math.inf:
        c3, most = launch.c3_km2_s2 or 0.0, leaving_speed_range_km_s(mission, "launch")[1] ** 2
        default = f"at most {most:,.0f} km²/s², with DSMs"
        readings.append(Reading("launch.c3", c3, (-math.inf, most), NEAR_SHARE * c3, default))
    readings += [*_of_the_table(places[0], "launch"), *_of_the_table(places[-1], "end")]
    readings += [reading for place in places[1:] for reading in _of_the_table(place, "arc")]
    readings += _of_the_counts(mission, ended)
    for place, slot in zip(places, ended, strict=True):
        if slot:
            readings += _of_a_leg(mission, place.events[-3:], slot)
            readings += _of_the_table(place, *(site for site in sites_of(slot, place.body) if site != "end"))
    return [reading for reading in readings if reading.binds]


def _of_the_table(place: Place, *sites: Site) -> Iterator[Reading]:
    for limit in LIMITS:
        # A key with no dot is a whole table, and names nothing that could be relaxed.
        if limit.site in sites and any(map(math.isfinite, ends := limit.bounds(place))) and "." in limit.key(place):
            value = limit.value(place)
            yield Reading(limit.key(place), value, ends, limit.tolerance or NEAR_SHARE * value, limit.default(place))


def _of_the_counts(mission: Mission, ended: list[Slot | None]) -> Iterator[Reading]:
    """A count that the file gives is no news."""
    for stretch in mission.stretches:
        if "flybys.count" in stretch.default_keys:
            count = sum(slot.stretch is stretch and slot.event != DEPARTURE for slot in ended if slot) - 1
            most = len(stretch.flybys)
            yield Reading(
                "flybys.count", count, (-math.inf, most), 0, f"{most} flybys on the way to {stretch.goal.key}"
            )


def _of_a_leg(mission: Mission, events: Sequence[Event], slot: Slot) -> Iterator[Reading]:
    """It ends at the last of these events."""
    dsm, end = events[-2:]
    start, stretch = events[0] if dsm.kind == "dsm" else dsm, slot.stretch
    days, ends = end.mjd2000 - start.mjd2000, slot.days[str(start.body), str(end.body)]
    if slot.event == DEPARTURE:
        yield Reading(f"{stretch.goal.key}.stay_days", days, ends, NEAR_DAYS)
        return

    def of_legs(key: str, value: float, ends: Range, near: float, default: str) -> Reading:
        where = f"{default} from {start.body} to {end.body}"
        return Reading(key, value, ends, near, where if key in stretch.default_keys else "")

    # A default that has grown to a deadline is that deadline.
    most_days = ends[1] if ends == slot.usual_days[str(start.body), str(end.body)] else math.inf
    yield of_legs("legs.days", days, (ends[0], most_days), NEAR_DAYS, "{:,.0f} to {:,.0f} days".format(*ends))
    if dsm.kind == "dsm" and dsm.dv_km_s >= SMALLEST_BURN_KM_S and stretch.dsm_at != (0, 1):
        share, default = (dsm.mjd2000 - start.mjd2000) / (days or 1), "{:g} to {:g} of the leg".format(*stretch.dsm_at)
        yield of_legs("legs.dsm_at", share, stretch.dsm_at, NEAR_SHARE, default)
    one_more_days = days + period_days(start.position_km, start.velocity_out_km_s, mission.centre.mu_km3_s2)
    if mission.model == "mga" and stretch.usual_revolutions and not start.resonance and one_more_days <= ends[1]:
        most = stretch.usual_revolutions
        yield of_legs("legs.max_revolutions", start.revolutions, (-math.inf, most), 0, f"{most} revolutions")
