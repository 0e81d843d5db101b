"""How the time of one descent of `mga-low-thrust` grows with the segments of a leg."""

import statistics
import time

import numpy as np
from studies import show, study

import archipelago as ap
from archipelago.optimize.interior_point import Descent

with study(__doc__) as this:
    problem, rows = ap.load("mars-jupiter-benchmark"), []
    blanks, random = np.array([problem.blank_guess()] * 2), np.array([1], np.uint64)
    guesses = [problem.propose(0, blanks, 1.0, random)[0] for _ in range(this.scale(20, 2))]
    Descent(problem.transcription(guesses[0]).program, 1e-2, 0.01).lower(1e-3, 1e-3, 1)
    for segments in (20, 60, 200):
        seconds, steps = [], []
        for guess in guesses:
            began = time.process_time()
            # The barriers' sum is what matters, so each is less where there are more.
            descent = Descent(problem.transcription(guess, segments).program, 0.2 / segments, 0.01)
            descent.lower(2e-5 / segments, 1e-6, 200)
            seconds.append(time.process_time() - began)
            steps.append(descent.steps)
        each_ms, mean_steps = 1e3 * statistics.median(seconds), statistics.median(steps)
        rows.append([segments, each_ms, mean_steps, 1e3 * each_ms / mean_steps / segments / 2, each_ms / segments])
    show("A descent", ["Segments a leg", "ms", "Steps", "µs a step and segment", "ms for each segment a leg"], rows)
