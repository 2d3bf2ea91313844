"""Reading path files, and saving designs."""
