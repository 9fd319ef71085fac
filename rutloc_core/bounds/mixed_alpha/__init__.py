"""The capped bound for logit where some zones choose far more sharply than the others."""
