"""A channel from measured matrices. `samples.py` has the steps in their order."""
