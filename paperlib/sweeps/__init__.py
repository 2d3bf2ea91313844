"""Parallel runs and their checkpoints."""
