# What the fourth release added within format 1: a limit, a budget of runs, a snapshot, and the
# times of improvements.
format: 1
name: fourth
cases:
  - {generate: 10, p: [2, 3]}
  - {file: instance.json, p: 2, model: median, fleet: fleet.yaml}
settings:
  - {method: ga, population: [4, 6]}
  - {solver: "solver.py:sample", parameters: {draws: 3}}
replicates: {ga1: 3, ga2: 2}
limit: {evaluations: 12}
tune:
  method: both
  budget: 18
  racing: false
  max_evaluations: 20
  train: [{generate: 12, p: 3}]
  memetic: {trials: 2}
  discounts: {goal: fleet, trials: 3, cases: [{generate: 8, p: 2, fleet: fleet.yaml}]}
  then_run: {optuna: {ga1: 2, ga2: 1}}
