"""The simple and the classic baselines of our designs, and the ceiling above them all."""
