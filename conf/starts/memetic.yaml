# The first trials when the memetic search is tuned. They span the range of work, so that the final
# race has some of each. A value outside a study's ranges is moved to their nearer end.
- {population: 2, stagnation: 2, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 2, stagnation: 4, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 3, stagnation: 2, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 3, stagnation: 3, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 4, stagnation: 1, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 4, stagnation: 2, crossover: 1.0, mutation: 1.0, moves: 8}
- {population: 6, stagnation: 3, crossover: 1.0, mutation: 1.0, moves: 8}
