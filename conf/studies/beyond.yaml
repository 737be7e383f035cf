# The paper's experiment past its largest size.
format: 1
name: beyond
seed: 1
cases:
  - {generate: 200, p: [15, 20]}
  - {generate: 500, p: [20, 25]}
settings: [paper]
replicates: {ga1: 10, ga2: 5}
