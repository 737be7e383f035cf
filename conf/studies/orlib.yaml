# The AP and CAB benchmarks under `median`, against published costs.
# `hubsweep data fetch` downloads them. Or name their folder with data=FOLDER or HUBSWEEP_DATA.
format: 1
name: orlib
seed: 1
data: $HUBSWEEP_DATA
best_known: published.csv
cases:
  - {label: CAB, file: cab/CAB25.txt, first: 20, normalize_flows: true, p: [2, 3, 4], alpha: [0.2, 0.4, 0.6, 0.8, 1.0]}
  - {label: CAB, file: cab/CAB25.txt, normalize_flows: true, p: [2, 3, 4], alpha: [0.2, 0.4, 1.0]}
  - {label: AP, file: [ap/10.3, ap/20.3, ap/25.3], p: [2, 3, 4, 5, 6, 7, 8]}
  - {label: AP, file: ap/40.3, p: [2, 3, 4, 5]}
  - {label: AP, file: ap/50.3, p: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 20]}
  - {label: AP, file: [ap/100.3, ap/200.3], p: [2, 3, 5, 10, 20]}
settings: [paper]
replicates: {ga1: 30}
