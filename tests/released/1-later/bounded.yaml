format: 1
method: ga
bound: true
