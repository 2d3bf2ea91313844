"""What the rest computes with: arrays, channels, constellations and designs.

arrays, channel, paths, path_matrices, cdl   a channel from angles, rays or a standard
samples                                      a channel from measured matrices, with its steps in
                                             recording, junk, noise, components and drift
constellations, design                       what is sent, and by what precoder
checks, slips, randomness, linear_algebra    shared by every folder
"""
