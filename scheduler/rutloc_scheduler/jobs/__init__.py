"""A job's life in the ledger: admitting it, watching over it and concluding it."""
