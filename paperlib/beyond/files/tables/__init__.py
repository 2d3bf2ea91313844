"""Tables of paths: CSV in any layout, and NIST Q-D."""
