# A memetic start, then a proof. Add `time_limit` to settle for a lower bound.
format: 1
method: exact
