"""What maps add to the tables: travel times on roads, generated candidates, and areas."""
