"""Pictures and pages: a sweep's report, and the files of one solved network."""
