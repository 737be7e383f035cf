# Single allocation on the AP benchmarks, with and without capacities, against published costs.
# `hubsweep data fetch` downloads them. Or name their folder with data=FOLDER or HUBSWEEP_DATA.
format: 1
name: single
seed: 1
data: $HUBSWEEP_DATA
best_known: published-single.csv
cases:
  - {allocation: single, file: [ap/10.3, ap/20.3, ap/25.3, ap/40.3, ap/50.3], p: [2, 3, 4, 5]}
  - {allocation: single, file: ap/10.3, p: free, fixed_costs: [ap/FcostL.10, ap/FcostT.10], capacities: [ap/CapL.10, ap/CapT.10]}
  - {allocation: single, file: ap/20.3, p: free, fixed_costs: [ap/FcostL.20, ap/FcostT.20], capacities: [ap/CapL.20, ap/CapT.20]}
  - {allocation: single, file: ap/25.3, p: free, fixed_costs: [ap/FcostL.25, ap/FcostT.25], capacities: [ap/CapL.25, ap/CapT.25]}
  - {allocation: single, file: ap/50.3, p: free, fixed_costs: [ap/FcostL.50, ap/FcostT.50], capacities: [ap/CapL.50, ap/CapT.50]}
  - allocation: single
    file: &loose [single/100ll.txt, single/125ll.txt, single/150ll.txt, single/200ll.txt]
    p: free
  - allocation: single
    file: [single/100tl.txt, single/125tl.txt, single/150tl.txt, single/200tl.txt]
    p: free
  - allocation: single
    file: &tight [single/100lt.txt, single/125lt.txt, single/150lt.txt, single/200lt.txt,
                  single/100tt.txt, single/125tt.txt, single/150tt.txt, single/200tt.txt]
    p: free
  - {allocation: single, file: *tight, p: free, capacities: none}
  - {allocation: single, file: *loose, p: [5, 10, 15, 20], fixed_costs: none}
  - {allocation: single, file: *loose, p: [5, 10, 15, 20], fixed_costs: none, capacities: none}
  - {allocation: single, file: [single/250IIIi.txt, single/500IIIi.txt], p: free, distance_scale: 0.005}
  - &center {allocation: single, model: center, file: [ap/10.3, ap/20.3], p: 2,
             alpha: 0.75, chi: 1, gamma: 1, distance_scale: 1}
  - {<<: *center, file: ap/25.3, p: 3}
  - {<<: *center, file: ap/50.3, p: 4}
  - {<<: *center, file: [ap/100.3, ap/200.3], p: 10}
procedure: single
settings: [paper, memetic]
replicates: {ga1: 3}

tune:
  trials: 12
  train:
    - {allocation: single, file: [single/100ll.txt, single/100lt.txt, single/100tl.txt, single/100tt.txt], p: free}
    - {allocation: single, file: single/100ll.txt, p: [5, 10, 15, 20], fixed_costs: none}
  holdout:
    - allocation: single
      file: [single/125ll.txt, single/125lt.txt, single/125tl.txt, single/125tt.txt,
             single/150ll.txt, single/150lt.txt, single/150tl.txt, single/150tt.txt]
      p: free
    - {allocation: single, file: single/125ll.txt, p: [5, 10, 15, 20], fixed_costs: none}
