"""The signs of paired differences."""
