"""The two bounds for sites that fill up, `logit` and `knapsack`, and what they share."""
