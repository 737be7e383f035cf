# What the second release added within format 1: allocation, capacities, handling costs, a bound,
# a baseline, demand draws, and a tuning of the memetic search.
format: 1
name: later
cases:
  - {file: instance.json, p: 2, model: median, allocation: single, baseline: [A, B]}
  - {file: instance.json, p: 2, demand_spread: 0.2, demand_seed: [1, 2], transport: {max_access: 800}}
settings: [bounded.yaml]
replicates: {ga1: 2, ga2: 1}
tune:
  trials: 4
  train: [{generate: 12, p: 3}]
  memetic: {trials: 2}
  then_run: {}
