"""Find the ids of zones and sites, and match them between tables."""
