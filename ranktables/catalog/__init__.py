"""What each test is: sizes, statistic, direction and standard range.

NumPy and the counting routines are imported where they are used, so that a stored lookup starts
without them.
"""
