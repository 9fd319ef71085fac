"""What every reader shares: what it is told, what it hands back, and its limits."""
