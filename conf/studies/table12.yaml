# The paper's table 12: GA1, GA2 from its hubs, and a proof of GA2's problem in the place of LINGO.
format: 1
name: table12
seed: 1
table: side_by_side
cases:
  - {generate: [10, 20], p: [1, 2, 3, 4, 5]}
settings: [paper, exact]
replicates: {ga1: 30, ga2: 20}
