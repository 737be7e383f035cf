format: 1
method: memetic
population: 8
iterations: 1000
crossover: 0.8
mutation: 0.8
survivors: 0.5
start: uniform
moves: 4
spacing: 2
local_search: 1.0
stagnation: 10
effort: 400000
max_evaluations: null
time_limit: null
discounts:
  alpha: 0.3
origin:
  study: smoke
  seed: 1
  hubsweep: 0.1.0 (solver 1)
  search: 'none: the shipped default was not beaten'
  held_out:
    cases: 2
    solves: 8
    mean_gap_percent: 0.0
    mean_evaluations: 244
