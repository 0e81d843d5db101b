"""Missions on an electric engine, for tests."""

TO_VENUS = {
    "model": "mga-low-thrust",
    "spacecraft": {"mass_kg": 1500},
    "engine": {"thrust_n": 0.3, "isp_s": 3000},
    "launch": {"window": [11400, 11700], "c3": [0, 2]},
    "legs": {"days": [200, 700]},
    "arrival": {"body": "venus", "kind": "rendezvous"},
}
ROCK = {"epoch": 11000, "a_au": 1.45, "e": 0.2, "i_deg": 4, "node_deg": 30, "argument_deg": 100, "mean_anomaly_deg": 0}
# A launcher, arrays that feed one or two thrusters, forced coasts, a stay and an entry.
SAMPLE_RETURN = """
model = "mga-low-thrust"
spacecraft = {solar_kw = 12, bus_kw = 0.4, mass_kg = 2400}
engine = {name = "bpt-4000", thrusters = 2, duty = 0.9}
launch = {window = [2031-01-01, 2032-12-31], vehicle = "atlas-v-401"}
legs = {coast_days = [30, 10], max_years = 5}
stops = [{body = "rock", kind = "rendezvous", stay_days = [100, 300]}]
arrival = {body = "earth", kind = "entry", max_entry_km_s = 11.8}
bodies.rock = {epoch = 11000, a_au = 1.45, e = 0.2, i_deg = 4, node_deg = 30, argument_deg = 100, mean_anomaly_deg = 0}
"""


def to_venus(**tables):
    return TO_VENUS | {
        name: TO_VENUS.get(name, {}) | table if isinstance(table, dict) else table for name, table in tables.items()
    }
