# The default of `solve`: the same loop, with every offspring led to a local optimum.
format: 1
method: memetic
population: 8
iterations: 1000
crossover: 0.8
mutation: 0.8
survivors: 0.5
start: uniform
moves: 4
spacing: 2
local_search: 1.0
stagnation: 10
effort: 400000
