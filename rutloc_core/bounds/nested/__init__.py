"""The capped bound for nested logit."""
