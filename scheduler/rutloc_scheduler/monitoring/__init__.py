"""What rutloc adds to Flower: a page of jobs, and their metrics for Prometheus."""
