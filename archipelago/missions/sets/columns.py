"""The columns of a table of members."""

MAX_MEMBERS = 2_000_000
# The keys of a body's own table, with its times as MJD2000. NaN where it is not given by one.
ELEMENT_KEYS = (
    "epoch",
    "perihelion_date",
    "a_au",
    "q_au",
    "e",
    "i_deg",
    "node_deg",
    "argument_deg",
    "mean_anomaly_deg",
)
# The time from which it moves, and its position and velocity then.
START = "start_mjd2000"
STATE = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
# By the column of a list that may give it.
SIZES = {"magnitude": "h", "diameter_km": "diameter"}
