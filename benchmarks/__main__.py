import os
import sys
import time

from benchmarks import (
    baseline,
    bench,
    bounds,
    fleets,
    pages,
    quality,
    sampled,
    scaling,
    single,
    speed,
    sweeps,
    timing,
    tuners,
    tuning,
)
from benchmarks.measuring import DATA

BENCHMARKS = {
    function.__name__: function
    for function in (
        *(speed.kernel, speed.reach, speed.startup, speed.tables, speed.exports, pages.large_map),
        *(quality.published, quality.agreement, quality.reuse, quality.work),
        *(single.uncapacitated, single.capacitated, single.single_proofs, single.single_scale),
        single.single_tuning,
        *(bench.overhead, bench.own_model, bench.false_alarms, tuners.tuners, tuning.annealing),
        *(tuning.champions, tuning.contest, scaling.scaling, scaling.driver),
        *(timing.max_time, timing.forecast),
        *(fleets.fleet, fleets.cover),
        *(sweeps.workers, sweeps.publishing, sweeps.volume, sweeps.actors),
        *(bounds.proofs, bounds.certificates, speed.scale, sampled.sampling, sampled.site),
        *(bounds.every_p, quality.centers, quality.small_centers),
        *(bench.swaps, baseline.against_commit),
    )
}
NEED_DATA = (
    *("published", "reach", "proofs", "cover", "every_p", "centers"),
    *("uncapacitated", "capacitated", "single_proofs", "single_tuning", "sampling"),
)

names = sys.argv[1:] or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    sys.exit(f"no benchmark {unknown.pop()!r}; there are: {', '.join(BENCHMARKS)}")
print(f"{os.cpu_count()} CPUs, Python {sys.version.split()[0]}")
for name in names:
    print(f"\n== {name}: {BENCHMARKS[name].__doc__}", flush=True)
    if name in NEED_DATA and not DATA.is_dir():
        print(f"skipped: no benchmark data at {DATA}; set HUBSWEEP_DATA")
        continue
    started = time.perf_counter()
    for line in BENCHMARKS[name]():
        print(line, flush=True)
    print(f"({time.perf_counter() - started:.0f} s)")
