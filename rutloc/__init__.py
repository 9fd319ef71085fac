"""Site facilities that people choose freely, and prove the plan optimal."""
