"""The capped bound for the logit model, with multipliers found by Newton steps."""
