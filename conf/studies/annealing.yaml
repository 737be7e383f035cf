# Tunes the example annealing over wide ranges: hubsweep tune annealing
format: 1
name: annealing
seed: 1
procedure: single
cases:
  - {generate: 50, instance_seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], p: 8}
settings:
  - &annealing {name: annealing, solver: anneal.py:anneal, parameters: {steps: 2000}, max_evaluations: 300}
replicates: {ga1: 5}

tune:
  settings: *annealing
  budget: 400
  ranges:
    temperature: {log: [0.00001, 1]}
    cooling: [0.8, 1]
    moves: [1, 8]
    near: [0, 1]
    reach: [1, 40]
