"""Newton steps on a relaxed plan, and a choice of branch from their curvature, for any model."""
