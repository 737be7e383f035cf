"""Computing: a replicate, the pool that schedules replicates, and Ray."""
