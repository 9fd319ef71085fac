"""A whole cluster on this machine: its server, its workers and Flower."""
