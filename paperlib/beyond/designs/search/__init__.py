"""What our designs share: objectives, the hardware, and the local search."""
