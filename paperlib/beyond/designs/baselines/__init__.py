"""The simple and the classic rivals of our designs, and the ceiling above them all."""
