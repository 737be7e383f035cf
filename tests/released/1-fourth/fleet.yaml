format: 1
note: its figures are made up, so plan no real network on them
dispatches: 250  # Departures in the period that the flows cover.
vehicles:
  - {name: rigid, capacity: 8, per_km: 1.0}
  - {name: trailer, capacity: 25, per_km: 1.7}
