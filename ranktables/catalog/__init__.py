"""What each test is: a file for each family, with its entries beside its statistic.

The counting routines load when first used, so that a stored lookup starts without NumPy.
"""
