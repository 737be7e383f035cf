# A few seconds of everything, to see that an installation or a cluster works.
format: 1
name: smoke
seed: 1
cases:
  - {generate: [10, 20], p: [2, 3]}
settings: [paper]
replicates: {ga1: 4, ga2: 2}
