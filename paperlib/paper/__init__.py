"""The published method and its baselines. Equation numbers are those of arXiv:1902.04677.

Read beside the PDF in this order:

    algorithm_1        Section IV: Proposition 1, and the choice of the subarrays
    formulas           the rate (17), and Propositions 2 to 4 as they are printed
    algorithm_2        Section V-B: the ascent in the phases and the digital precoder
    statistical_csi    Section III-A: the two algorithms, one after the other
    mixed_csi          Section III-B: a digital precoder for each realisation
    baselines          the baselines in Figs. 2 and 5
    gaussian_baseline  the baseline in Fig. 4
    examples, power    the scenarios of Section VI, and the power model of Fig. 6

The channel (11) to (15) is in `model/channel.py`, and `rates/` computes the formulas quickly.
The power P is 1. `docs/paper-notes.md` lists the paper's errata, and our own choices.
"""
