"""The capped bound for logit and capture, with multipliers found by Newton steps."""
