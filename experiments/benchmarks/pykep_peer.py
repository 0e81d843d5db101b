"""Basin hopping on pykep's `mga_lt_nep`. `against_pykep.py` runs it, under a Python that has pykep.

It reads the mission's figures and a seed as JSON, and prints the seconds and the kg of each feasible gain.
"""

import json
import sys
import time

import numpy as np
import pygmo as pg
import pykep as pk

SEGMENTS, FLYBY_M_S, TOLERANCE, STEP, KG = 10, 12_000, 1e-4, 1e-7, 2000


class Watched:
    """SLSQP does far better on genes of one scale. It needs a gradient, which pykep's examples take by differences."""

    def __init__(self, problem, seconds):
        self.problem, self.began, self.seconds, self.best = problem, time.monotonic(), seconds, 0.0
        self.get_nec, self.get_nic = problem.get_nec, problem.get_nic
        self.low, self.high = np.array(problem.get_bounds(), float)

    def __deepcopy__(self, _):
        return self

    def get_bounds(self):
        return -np.ones_like(self.low), np.ones_like(self.low)

    def scaled_fitness(self, x):
        cost, *others = self.problem.fitness((self.low + (x + 1) / 2 * (self.high - self.low)).tolist())
        return [cost / KG, *others]

    def fitness(self, x):
        (cost, *others), equalities = self.scaled_fitness(x), self.get_nec()
        seconds = time.monotonic() - self.began
        if seconds > self.seconds:
            sys.exit()
        if -cost * KG > self.best and max(*map(abs, others[:equalities]), *others[equalities:]) <= TOLERANCE:
            self.best = -cost * KG
            print(seconds, self.best, flush=True)
        return [cost, *others]

    def gradient(self, x):
        here = np.array(self.scaled_fitness(x))
        return np.transpose([(self.scaled_fitness(x + step) - here) / STEP for step in STEP * np.eye(len(x))]).ravel()


given = json.loads(sys.argv[1])
planets = [pk.planet.jpl_lp(name) for name in given.pop("sequence")]
for planet, radii in zip(planets[1:-1], given.pop("radii"), strict=True):
    planet.safe_radius = radii
seed, seconds = given.pop("seed"), given.pop("seconds")
legs = [SEGMENTS] * (len(planets) - 1)
problem = pg.problem(Watched(pk.trajopt.mga_lt_nep(planets, legs, fb_rel_vel=FLYBY_M_S, **given), seconds))
problem.c_tol = TOLERANCE
local = pg.nlopt("slsqp")
local.maxeval, local.xtol_rel = 2000, 1e-7
while True:
    seed += 1000
    pg.algorithm(pg.mbh(pg.algorithm(local), stop=5, perturb=0.05, seed=seed)).evolve(
        pg.population(problem, 1, seed=seed)
    )
