"""The Celery task: lease an item of work, advance it and commit the rest."""
