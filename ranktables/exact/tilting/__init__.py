"""Exponential tilting: one tail of any sum of integer scores, at any size, with a proven bound.

Source: ours, on Esscher's (1932) change of measure. `bernoulli` makes the values independent and
the observed sum typical. What is left is a sum of probabilities that are not small, which
`fourier`, `enumeration` or `conditioning` adds up; `tails` puts them together as `jobs`.
"""
