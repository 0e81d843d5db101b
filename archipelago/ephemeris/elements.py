"""States from Keplerian elements."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def elliptic_states(mu_km3_s2: float, axis_km: Floats, e: Floats, angles_deg: Floats) -> Floats:
    """Rows of position and velocity. The angles: inclination, node, argument and mean anomaly."""
    inclination, node, argument, mean = np.radians(angles_deg % 360)
    # From π, Newton's steps converge for every eccentricity below 1.
    anomaly = np.full_like(mean, np.pi)
    for _ in range(100):
        step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly -= step
        if np.all(np.abs(step) < 1e-11):
            break
    to_node = np.array([np.cos(node), np.sin(node), np.zeros_like(node)])
    past_node = np.array([-np.sin(node) * np.cos(inclination), np.cos(node) * np.cos(inclination), np.sin(inclination)])
    major = np.cos(argument) * to_node + np.sin(argument) * past_node
    minor = (np.cos(argument) * past_node - np.sin(argument) * to_node) * np.sqrt(1 - e * e)
    position = axis_km * ((np.cos(anomaly) - e) * major + np.sin(anomaly) * minor)
    speed = np.sqrt(mu_km3_s2 / axis_km) / (1 - e * np.cos(anomaly))
    return np.vstack([position, speed * (np.cos(anomaly) * minor - np.sin(anomaly) * major)]).T
