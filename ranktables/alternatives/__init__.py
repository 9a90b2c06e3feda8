"""Power, rank-order probabilities and optimal tests."""
