# What the third release added within format 1: a fleet, a cover, a user's solver, swept settings,
# and a registered model with a folder.
format: 1
name: third
cases:
  - {file: instance.json, p: 2, model: median, fleet: fleet.yaml, cover: [2000, 3000]}
settings:
  - {method: ga, population: [4, 6], iterations: 3}
  - {solver: "solver.py:sample", parameters: {draws: 3}}
replicates: {ga1: 2, ga2: 1}
tune:
  method: both
  trials: 4
  train: [{generate: 12, p: 3}]
  memetic: {trials: 2}
  discounts: {alpha: [0.1, 0.6], trials: 3, cases: [{generate: 8, p: 2}]}
  then_run: {}
