"""The Celery app, its tasks, and the ledger in Redis."""
