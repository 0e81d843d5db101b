"""Basin hopping on pykep's `mga_lt_nep`. `against_pykep.py` runs it, under a Python that has pykep.

It reads the mission's figures and a seed as JSON, and prints the seconds and the kg of each feasible gain.
"""

import json
import sys
import time

import pygmo as pg
import pykep as pk

SEGMENTS, FLYBY_M_S, TOLERANCE = 10, 12_000, 1e-5


class Watched:
    """pygmo's solvers need a gradient, which pykep's examples also take by differences."""

    def __init__(self, problem, seconds):
        self.problem, self.began, self.seconds, self.best = problem, time.monotonic(), seconds, 0.0
        self.get_bounds, self.get_nec, self.get_nic = problem.get_bounds, problem.get_nec, problem.get_nic

    def __deepcopy__(self, _):
        return self

    def fitness(self, x):
        (cost, *others), equalities = self.problem.fitness(x), self.get_nec()
        seconds = time.monotonic() - self.began
        if seconds > self.seconds:
            sys.exit()
        if -cost > self.best and max(*map(abs, others[:equalities]), *others[equalities:]) <= TOLERANCE:
            self.best = -cost
            print(seconds, self.best, flush=True)
        return [cost / 1000, *others]

    def gradient(self, x):
        return pg.estimate_gradient(self.problem_fitness, x, 1e-8)

    def problem_fitness(self, x):
        cost, *others = self.problem.fitness(x)
        return [cost / 1000, *others]


given = json.loads(sys.argv[1])
planets = [pk.planet.jpl_lp(name) for name in given.pop("sequence")]
for planet, radii in zip(planets[1:-1], given.pop("radii"), strict=True):
    planet.safe_radius = radii
seed, seconds = given.pop("seed"), given.pop("seconds")
legs = [SEGMENTS] * (len(planets) - 1)
problem = pg.problem(Watched(pk.trajopt.mga_lt_nep(planets, legs, fb_rel_vel=FLYBY_M_S, **given), seconds))
problem.c_tol = TOLERANCE
local = pg.nlopt("slsqp")
local.maxeval, local.xtol_rel = 500, 1e-7
while True:
    seed += 1000
    pg.algorithm(pg.mbh(pg.algorithm(local), stop=5, perturb=0.05, seed=seed)).evolve(
        pg.population(problem, 1, seed=seed)
    )
