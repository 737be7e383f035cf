# Annealing, tabu search, the paper's GA and the memetic search, at equal evaluations.
# For equal time: hubsweep run rivals 'limit={seconds_per_node: 0.004}'
format: 1
name: rivals
seed: 1
procedure: single
cases:
  - {generate: 50, instance_seed: [1, 2, 3, 4, 5, 6], p: 7}
  - {generate: 100, instance_seed: [1, 2, 3, 4, 5, 6], p: 12}
limit: {evaluations: 2000}
# The solvers are in examples/solvers. They are given enough steps to reach any limit.
settings:
  - {name: annealing, solver: anneal.py:anneal, parameters: {steps: 1000000}}
  - {name: tabu, solver: tabu.py:tabu, parameters: {steps: 1000000}}
  - paper
  - memetic
replicates: {ga1: 5}
