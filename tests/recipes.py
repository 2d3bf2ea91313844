"""Made-up twins of real recordings. The pictures in docs/samples.md come from these too."""

import numpy as np

import paperlib as pl

EXAMPLE = pl.example(4).channel


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def rician(n, seed=0):
    return (
        np.outer(np.exp(1j * np.arange(4)), np.exp(2j * np.arange(16)))
        + gaussian(n, 4, 16, seed=seed)
    ) / np.sqrt(2)


def slow(n, count, correlation, seed=0):
    """Return n × count Rayleigh gains, each correlated with the one before."""
    gains = gaussian(n, count, seed=seed)
    for t in range(1, n):
        gains[t] = correlation * gains[t - 1] + np.sqrt(1 - correlation**2) * gains[t]
    return gains


def moving(n, degrees, correlation=0.0, seed=0):
    """Three paths on 4 × 64 antennas, whose departures turn by `degrees` in 1000 samples."""
    turns = np.radians(degrees) * np.arange(n)[:, None] / 1000
    tx = pl.steering(64, (np.array([-0.4, 0.1, 0.5]) + turns).ravel()).T.reshape(n, 3, 64)
    gains = slow(n, 3, correlation, seed) * np.sqrt(4 * 64 / 3)
    return np.einsum("rp,np,npt->nrt", pl.steering(4, [-0.6, 0.0, 0.7]), gains, tx.conj())


def narrow_packet(used, n=30, channel=EXAMPLE, seed=0):
    """A channel on `used` of 64 subcarriers, and noise 30 dB down on all."""
    grid = 0.0316 * gaussian(n, 64, channel.n_rx, channel.n_tx, seed=seed)
    grid[:, :used] += channel.sample(n * used, seed).reshape(grid[:, :used].shape)
    return grid


def shadowed(samples, spread_db=8, seed=0):
    gains = 10 ** (spread_db * np.random.default_rng(seed).standard_normal(len(samples)) / 20)
    return (samples.T * gains).T


def nearly_stuck():
    """Subcarrier 7 takes two values under 1% apart, 26 dB over the signal."""
    grid = EXAMPLE.sample(30 * 16).reshape(30, 16, 4, 64)
    grid[:, 7] = 20 * gaussian(4, 64) * np.random.default_rng(0).choice([1, 1.008], (30, 1, 1))
    return grid


def link(n=300, aod=0.3, seed=0):
    """A link of 2 × 4 antennas on 8 subcarriers, with one strong path and noise 25 dB down."""
    paths = [0.1, 0.7, -0.5], [aod, aod + 0.5, aod - 0.4], [10, 2, 1]
    channel = pl.Channel.from_angles(2, 4, *paths, line_of_sight=0)
    return channel.sample(8 * n, seed).reshape(n, 8, 2, 4) + 0.056 * gaussian(n, 8, 2, 4, seed=seed)


def jumping_phases():
    return link() * 1j ** np.random.default_rng(0).integers(4, size=(300, 1, 1, 4))


def senders(far_db=0, near_share=0.5):
    near = np.random.default_rng(0).random((300, 1, 1, 1)) < near_share
    return np.where(near, link(), 10 ** (far_db / 20) * link(aod=-0.6, seed=1))


def padded():
    grid = link()
    grid[np.random.default_rng(0).random(300) < 0.4, :, :, 2:] = 0
    return grid


def falling(samples, db):
    return (samples.T * np.logspace(0, -db / 20, len(samples))).T


def noisy_taps(n=100, seed=0):
    """Eight taps of a small channel, with as much noise as signal."""
    channel = pl.Channel.from_angles(2, 8, [0.1, 0.9], [0.3, -0.5])
    return channel, channel.sample(8 * n, seed).reshape(n, 8, 2, 8) + gaussian(
        n, 8, 2, 8, seed=seed
    )


def at_one_power(samples):
    return samples / np.linalg.norm(samples, axis=(1, 2), keepdims=True)


def standing_then_walking(seed=0, standing=120, n=200):
    """Two paths 0.15 rad apart on 4 × 32 antennas, which leave at −0.8 rad and then turn to 0.9."""
    aod = np.r_[np.full(standing, -0.8), np.linspace(-0.8, 0.9, n - standing)][:, None] + [0, 0.15]
    tx = pl.steering(32, aod.ravel()).T.reshape(n, 2, 32)
    gains = 8 * gaussian(n, 2, seed=seed)
    return np.einsum("rp,np,npt->nrt", pl.steering(4, [-0.3, 0.4]), gains, tx.conj())
