"""What the two bounds for sites that fill up, `priced_logit` and `knapsack`, share."""
