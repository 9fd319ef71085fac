"""The capped bound for the fair objective under logit."""
