"""Channels from files, and designs and plotted numbers to files.

channels, matrices       `read_channel` and `read_matrices`
tables/, arrays/         the formats behind those: tables of paths, and arrays of matrices
designs, plotted         saved designs, and the figures' CSV files
disk, shipped            safe reads and writes, and where the project's own files are
"""
