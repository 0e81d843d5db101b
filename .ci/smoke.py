"""Goes once through every dependency, from an installed wheel."""

import subprocess
import sys

import archipelago as ap

COMMANDS = (
    "show atlas-v-551",
    "show nstar",
    "solve mariner10 --seed 1 --evaluations 1e5 --backend processes --out run",
    "resume run --evaluations 1.5e5",
    "show run --rank 1",
    "verify run",
    "report run",
    "refine run",
    "export run --to flight.bsp",
    "export run --to flight.oem --for gmat",
    "launch-period run --days 1 --to period.png",
    "porkchop earth mars --launch 2033-01-01 2033-12-31 --steps 40",
)
for command in COMMANDS:
    subprocess.run([sys.executable, "-m", "archipelago", *command.split()], check=True, stdout=subprocess.DEVNULL)

mission = {"launch": {"window": "2033-04-01"}, "arrival": {"body": "mars", "kind": "flyby"}}
result = ap.solve(mission, seed=1, evaluations=20_000)
for plot in (ap.plot_cost_density, ap.plot_launch_density, ap.plot_sequence_counts):
    plot(result.to_frame())
ap.report(result, "page.html")
print("The lowest versions work:", result.best.to_frame().shape)
