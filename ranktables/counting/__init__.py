"""Pure functions from scores or sizes to counts, tails and critical values. No I/O."""
