"""The ledger in Redis: jobs, their problems, their work and its leases."""
