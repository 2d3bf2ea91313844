"""Channels from files, and designs to files.

channels, matrices   `read_channel` and `read_matrices`
tables/, arrays/     the formats behind those: tables of paths, and arrays of matrices
designs              saved designs
routing, results     for `paperlib channel`: which notebook takes a file, and where its results go
"""
