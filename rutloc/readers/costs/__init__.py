"""What is missing from a table of travel costs, and what stands for no route in it."""
