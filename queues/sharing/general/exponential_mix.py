"""A few exponentials whose mix comes and goes on a shared link as sizes of another law do."""

import numpy as np

from queues.distributions import Distribution, Exponential
from queues.mixture import Mixture

#: For each number of exponentials, where the transforms agree, in units of 1 / scale.
_POINTS = {2: (0.3, 3.0), 3: (0.05, 0.4, 2.5, 20.0)}


def exponential_mix(sizes: Distribution, scale: float, count: int) -> Mixture | None:
    """Two or three exponentials with the mean of `sizes`, and their spread around this `scale`.

    The mix is a Padé approximant to the transform of the residual size. None if there is no such
    mix, as where sizes vary less than exponential ones, or fewer exponentials are exact.

    >>> from queues import Hyperexponential
    >>> mix = exponential_mix(Hyperexponential(1.0, cv=2.0), scale=1.0, count=2)
    >>> [round(chance * law.mean, 9) for chance, law in mix.branches]
    [0.5, 0.5]
    """
    z, mean = np.array(_POINTS[count]), sizes.mean / scale
    left = sizes.residual_laplace(z / scale).real[:, None]
    # The transform is P(z) / Q(z), with P(0) = Q(0) = 1, and falls as 1 / (mean z) in the end.
    powers = z[:, None] ** np.arange(1, count + 1)
    system = np.hstack([left * powers, -powers[:, :-2]])
    system[:, count - 1] -= powers[:, -2] / mean
    if np.linalg.cond(system / abs(system).max(axis=1, keepdims=True)) > 1e9:
        return None
    solved = np.linalg.solve(system, 1 - left[:, 0])
    lower = np.polynomial.Polynomial([1, *solved[:count]])
    upper = np.polynomial.Polynomial([1, *solved[count:], solved[count - 1] / mean])
    roots = np.asarray(lower.roots(), dtype=complex)
    poles = np.sort(roots.real)
    if len(poles) < count or roots.imag.any() or poles.max() >= 0:
        return None
    if (poles[:-1] / poles[1:]).min() < 1.01:
        return None
    above, slopes = (np.asarray(each(poles), dtype=float) for each in (upper, lower.deriv()))
    chances = above / slopes * mean
    if (chances / -poles).min() < 1e-4 * mean:
        return None
    pairs = zip((chances / chances.sum()).tolist(), (-scale / poles).tolist(), strict=True)
    return Mixture(tuple((chance, Exponential(size)) for chance, size in pairs))
