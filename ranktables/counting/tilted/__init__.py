"""One tail of any sum of whole-number scores, at any size, with a proven bound on its error.

`tilting` makes the values independent and the observed sum typical. Then `inversion`,
`enumeration` and `conditioning` race, and `tails` presents the winner as a law.
"""
