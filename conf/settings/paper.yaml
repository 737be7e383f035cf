# The paper's GA1 and GA2, with the levels that its Taguchi experiment chose.
format: 1
method: ga
population: 20
iterations: 30
crossover: 0.8
mutation: 0.2
survivors: 0.6666666666666666
start: paper
