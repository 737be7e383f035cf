# Simulated annealing, the paper's GA and the memetic search, at an equal cap on evaluations.
format: 1
name: rivals
seed: 1
procedure: single
cases:
  - {generate: 50, instance_seed: [1, 2, 3, 4, 5, 6], p: 7}
  - {generate: 100, instance_seed: [1, 2, 3, 4, 5, 6], p: 12}
# Each is given the steps to reach the cap. anneal.py is in examples/solvers.
settings:
  - {name: annealing, solver: anneal.py:anneal, parameters: {steps: 1000000}, max_evaluations: 2000}
  - {name: paper, base: paper, iterations: 1000000, max_evaluations: 2000}
  - {name: memetic, base: memetic, stagnation: null, max_evaluations: 2000}
replicates: {ga1: 5}
