"""Glynn's formula for a permanent of order N with repeated rows, with one subtree per lane.

    2^(N-1) per = sum over the digits of (product of weights) prod_j (sum_i coefficient_i a[i, j])

Each distinct row has a digit, which gives its coefficient and weight (see digits.py). A leaf costs
O(N), as it does with a Gray code. A Gray code updates a single set of column sums, in which
rounding errors accumulate. These kernels avoid that by keeping one set, called a level, per digit.
"""
