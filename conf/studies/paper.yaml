# The paper's 26 cases (its tables 10 and 11), on instances generated in its manner.
format: 1
name: paper
seed: 1
cases:
  - {generate: [10, 20], p: [1, 2, 3, 4, 5]}
  - {generate: 30, p: [3, 4, 5, 6, 7]}
  - {generate: 50, p: [5, 6, 7, 8, 9, 10]}
  - {generate: 100, p: [10, 11, 12, 13, 14]}
settings: [paper]
replicates: {ga1: 30, ga2: 20}
direct_solve: true

tune:
  method: both
  controls: false  # The study `contest` has them.
  budget: 270  # runs for each search
  max_evaluations: 330  # The most that Taguchi's levels can spend.
  # Every case has an instance of its own, and none is the grid's.
  train:
    - {generate: 50, instance_seed: [1, 2, 3], p: 6}
    - {generate: 50, instance_seed: [4, 5, 6], p: 9}
    - {generate: 100, instance_seed: [1, 2], p: 10}
    - {generate: 100, instance_seed: [3, 4], p: 13}
  holdout:
    - {generate: 50, instance_seed: [11, 12, 13, 14], p: 6}
    - {generate: 50, instance_seed: [15, 16, 17, 18], p: 9}
    - {generate: 100, instance_seed: [11, 12, 13, 14], p: 11}
    - {generate: 100, instance_seed: [15, 16, 17, 18], p: 14}
  discounts:
    goal: fleet
    trials: 40
    cases: [{generate: 30, p: 5, fleet: trucks}]  # The fleet's figures are made up.
  memetic:
    # The memetic search misses on few instances, so it takes many to tell how often. The final
    # race then draws fresh ones of these sizes, in these shares.
    cases:
      - {generate: 50, instance_seed: [1, 2, 3, 21, 22, 23, 24, 25, 26, 27, 28, 29], p: 6}
      - {generate: 50, instance_seed: [4, 5, 6, 31, 32, 33, 34, 35, 36, 37, 38, 39], p: 9}
      - {generate: 100, instance_seed: [1, 2], p: 10}
      - {generate: 100, instance_seed: [3, 4], p: 13}
  then_run:
    optuna: {ga1: 30, ga2: 20}
    best: {ga1: 2, ga2: 2}  # Memetic replicates take longer, and seldom disagree.
