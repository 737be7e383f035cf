# Tunes the GA's operators together with its four settings: hubsweep tune operators
# Its cases and its cap are those of the study `contest`.
format: 1
name: operators
seed: 1
cases:
  - {generate: 50, instance_seed: [1, 2, 3], p: 6}
  - {generate: 50, instance_seed: [4, 5, 6], p: 9}
  - {generate: 100, instance_seed: [1, 2], p: 10}
  - {generate: 100, instance_seed: [3, 4], p: 13}

tune:
  budget: 765
  max_evaluations: 330
  ranges:  # Crossover, mutation, population and iterations have their usual ranges.
    selection: [rank, tournament]
    tournament_size: [2, 6]
    crossover_operator: [one_point, two_point, uniform]
    mutation_operator: [random, nearby]
  holdout:
    - {generate: 50, instance_seed: [11, 12, 13, 14], p: 6}
    - {generate: 50, instance_seed: [15, 16, 17, 18], p: 9}
    - {generate: 100, instance_seed: [11, 12, 13, 14], p: 11}
    - {generate: 100, instance_seed: [15, 16, 17, 18], p: 14}
  memetic: {trials: 0}
