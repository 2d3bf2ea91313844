"""What the rest computes with: arrays, channels, constellations and designs.

arrays, channel                              the channel of Section II-B, (11) to (15)
paths, path_matrices                         the same channel from a ray tracer's output
constellations, design                       what is sent, and by what precoder
checks, slips, randomness, linear_algebra    shared by every folder
"""
