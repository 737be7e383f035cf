# The paper's table 12: its GA under crisp and fuzzy time, beside a proof in the place of LINGO.
format: 1
name: table12
seed: 1
procedure: single
table: side_by_side
cases:
  - {generate: [10, 20], p: [1, 2, 3, 4, 5], model: [crisp, fuzzy], settings: paper}
  - {generate: [10, 20], p: [1, 2, 3, 4, 5], model: fuzzy, settings: exact}
replicates: {ga1: 20}
