# The paper's sensitivity analysis: the best network over a grid of discounts, with alpha lowest.
format: 1
name: sensitivity
seed: 1
procedure: single
table: sensitivity
cases:
  # The paper's three steps, on its 10 nodes and on 20.
  - {generate: [10, 20], p: 3, alpha: 0.1, chi: [0.2, 0.3, 0.4, 0.5], gamma: [0.2, 0.3, 0.4, 0.5]}
  - {generate: [10, 20], p: 3, alpha: [0.2, 0.3, 0.4], chi: 0.5, gamma: 0.5}
  - {generate: [10, 20], p: 3, alpha: 0.5, chi: [0.6, 0.8, 1.0], gamma: [0.6, 0.8, 1.0]}
  - {generate: 20, p: 3, alpha: [0.1, 0.2, 0.3], chi: [0.4, 0.6, 0.8, 1.0], gamma: [0.4, 0.6, 0.8, 1.0]}
settings: [exact]
