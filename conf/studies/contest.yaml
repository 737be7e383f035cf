# Optuna against Taguchi, with the two controls that show where a difference comes from.
# Run it with `hubsweep tune contest`.
format: 1
name: contest
seed: 1
# Every case has an instance of its own.
cases:
  - {generate: 50, instance_seed: [1, 2, 3], p: 6}
  - {generate: 50, instance_seed: [4, 5, 6], p: 9}
  - {generate: 100, instance_seed: [1, 2], p: 10}
  - {generate: 100, instance_seed: [3, 4], p: 13}

tune:
  method: both
  budget: 765  # runs for each tuner
  max_evaluations: 330  # The most that Taguchi's levels can spend.
  holdout:
    - {generate: 50, instance_seed: [11, 12, 13, 14], p: 6}
    - {generate: 50, instance_seed: [15, 16, 17, 18], p: 9}
    - {generate: 100, instance_seed: [11, 12, 13, 14], p: 11}
    - {generate: 100, instance_seed: [15, 16, 17, 18], p: 14}
  memetic: {trials: 0}
