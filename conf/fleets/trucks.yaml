# For generated instances, whose flows are small.
format: 1
note: its figures are made up, so plan no real network on them
dispatches: 1
vehicles:
  - {name: rigid, capacity: 8, per_km: 1.0}
  - {name: trailer, capacity: 25, per_km: 1.7}
