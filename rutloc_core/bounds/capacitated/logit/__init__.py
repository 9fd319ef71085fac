"""The capped bound for logit with a price on each site, by Newton steps on both x and the prices.

For any prices π it is `bounds/logit` on the table f_ij exp(-α_i π_j), with the fixed costs
a_j - K_j π_j⁺ + M_j π_j⁻. So its kernels run here on a copy of the table that follows the prices.
"""
