"""What one would write in NumPy and SciPy. Parameters are rows: σsat, onset, width, shape."""

import math

import numpy as np
from scipy import integrate, optimize
from scipy.optimize import elementwise

from jaxsee._core.columns import COLUMNS
from jaxsee.fit.optimise import FINALISTS, FIRST_STEPS, RUNAWAY_STARTS
from jaxsee.rate.effective_flux import LOG_SHAPES, ROWS, ROWS_THERE

LETS_500 = np.geomspace(0.01, 1e4, 500)


def _window(onset, width, shape, reach, fineness):
    """The top, step and bend of jaxsee's nodes."""
    top = np.minimum(shape * np.log(np.maximum(reach - onset, 1e-9) / width), 2.3)
    peak = np.minimum(top, 0)
    peak_let = onset + width * np.exp(peak / shape)
    at_edge = np.minimum(1, 4 * peak_let / reach)
    level = shape * np.log((0.2 * onset + 1e-3) / (fineness**2 * width))
    rise = 2 * np.log((peak_let + 0.03) / (onset + 0.03)) + 6 * at_edge + fineness
    highest_foot = np.minimum(top - 3 * np.minimum(shape, 1), -1)
    length = top - np.minimum(np.maximum(level, peak - 2 - rise), highest_foot)
    for_range = length * np.maximum(1 + 1 / shape, 2.5 / shape) * np.maximum(1.5 - onset, 1)
    for_edge = 24 * (fineness + (at_edge * np.minimum(1, shape / 7)) ** 2)
    steps = np.minimum(np.maximum(fineness * for_range, for_edge), 240)
    return top, length / steps, 0.75 * steps - np.log(length / steps / 0.75)


class NumpyRates:
    """jaxsee's algorithm on jaxsee's table, in chunks that stay in the processor's cache."""

    def __init__(self, table, dtype):
        self.flat = np.asarray(table.log_flux, dtype).ravel()
        self.top, self.dtype = float(table.highest_let), dtype
        self.depth = table.volume.depth_um and float(table.volume.depth_um)
        self.aspect = table.volume.aspect and float(table.volume.aspect)

    def _box(self, sigma):
        """The position among the rows, and the longest track."""
        if self.depth is None:
            return None, math.sqrt(1 + 2 / self.aspect**2)
        aspect = self.depth / np.sqrt(sigma * 1e8)
        height = np.interp(np.log(aspect), LOG_SHAPES, ROWS_THERE).astype(self.dtype)
        return height, np.sqrt(1 + 2 / np.maximum(aspect, math.exp(LOG_SHAPES[0])) ** 2)

    def _log_flux(self, height, track, share):
        if height is not None:
            share = np.where(share > 2.0**-9, share, share * (track * 2.0**-21))
        mantissa, exponent = np.frexp(share)
        octaves = 2 - 2 * mantissa - exponent.astype(self.dtype)
        position = np.clip(np.minimum(512 * octaves, 64 * octaves + 1344), 0, COLUMNS - 1.001)
        left = np.floor(position)
        index, right, flat = left.astype(np.intp), position - left, self.flat
        if height is None:
            low, high = flat.take(index), flat[1:].take(index)
        else:
            row = np.minimum(np.floor(height), ROWS - 2)
            index, up = index + row.astype(np.intp) * COLUMNS, height - row
            a, b, c, d = (flat[offset:].take(index) for offset in (0, 1, COLUMNS, COLUMNS + 1))
            low, high = a + up * (c - a), b + up * (d - b)
        return low + right * (high - low)

    def chunk(self, sigma, onset, width, shape):
        height, track = self._box(sigma)
        reach = self.top * track
        top, step, bend = _window(onset, width, shape, reach, 1 + 8 * track**-8.0)
        index = np.arange(0.5, (bend.max() + math.log(16)) / 0.75 + 1, dtype=self.dtype)[:, None]
        tail = np.exp(np.minimum(0.75 * index - bend, 3.5))
        log_t = top - step * index - tail
        share = onset / reach + width / reach * np.exp(log_t / shape)
        terms = (step + 0.75 * tail) * np.exp(
            log_t - np.exp(log_t) + self._log_flux(height, track, share)
        )
        return sigma * terms.sum(axis=0)

    def __call__(self, parameters, size=512):
        chunks = range(0, parameters.shape[1], size)
        return np.concatenate([self.chunk(*parameters[:, at : at + size]) for at in chunks])

    def on_let_grid(self, parameters, size=64):
        """The usual method: the curve's rise over 500 LETs, against the tabulated effective
        flux."""
        edges = LETS_500.astype(self.dtype)
        middles = np.sqrt(edges[1:] * edges[:-1])

        def flux(sigma):
            height, track = self._box(sigma)
            return np.exp(self._log_flux(height, track, middles / (self.top * track)))

        found, fixed = [], flux(None) if self.depth is None else None
        for at in range(0, parameters.shape[1], size):
            sigma, onset, width, shape = parameters[:, at : at + size, None]
            rise = np.diff(-np.expm1(-((np.maximum(edges - onset, 0) / width) ** shape)))
            total = np.einsum("ij,ij->i", rise, flux(sigma)) if fixed is None else rise @ fixed
            found.append(sigma[:, 0] * total)
        return np.concatenate(found)

    def sigma_max(self, onset, width, shape, limit):
        """SciPy's vectorised root finder, which drops each point once it has converged."""

        def excess(log_sigma, *curve):
            rate = self(np.stack(np.broadcast_arrays(np.exp(log_sigma), *curve)))
            return np.log(np.maximum(rate, 1e-300) / limit)

        found = elementwise.find_root(
            excess,
            (-25.0, 0.0),
            args=(onset, width, shape),
            tolerances={"xatol": 1e-8, "fatol": 1e-8},
        )
        assert found.success.all()
        return np.exp(found.x)


def _disc(a, b, radius2):
    """∬ (a − x)(b − y) over the part of a quarter disc that lies in the rectangle a × b."""
    if radius2 <= 0:
        return 0.0
    if radius2 >= a * a + b * b:
        return a * a * b * b / 4
    radius = math.sqrt(radius2)
    x0, y0 = math.sqrt(max(radius2 - b * b, 0)), math.sqrt(max(radius2 - a * a, 0))
    x1, y1 = min(a, radius), min(b, radius)
    angle = math.atan2(y1, x0) - math.atan2(y0, x1)
    sector = a * b * angle / 2 - (a * (x1 - x0) + b * (y1 - y0)) / 3 + (y1 * y1 - y0 * y0) / 8
    return radius2 * sector + b * b * x0 * (4 * a - x0) / 24 + a * a * y0 * (4 * b - y0) / 24


def nested_quadrature(curve, ions, depth_um, tolerance=1e-3):
    """IRPP by two nested adaptive integrals: over the curve, and over the spectrum."""
    sigma, onset, width, shape = curve
    side = math.sqrt(sigma * 1e8) / depth_um
    faces, half_surface = (
        ((side, side, 1.0), (side, 1.0, side), (1.0, side, side)),
        side * side + 2 * side,
    )
    diagonal = math.sqrt(2 * side * side + 1)
    keep = np.asarray(ions.flux_above) > 0
    log_let, log_flux = (
        np.log(np.asarray(ions.grid)[keep]),
        np.log(np.asarray(ions.flux_above)[keep]),
    )

    def longer(r):
        total = sum(_disc(a, b, r * r) - _disc(a, b, r * r - c * c) for a, b, c in faces)
        return 4 / math.pi * total / (r * r * half_surface)

    def effective(threshold):
        def ion(log_above):
            let = math.exp(np.interp(-log_above, rising, log_let))
            return math.exp(log_above) * longer(threshold / let)

        start = np.interp(math.log(threshold / diagonal), log_let, log_flux)
        return integrate.quad(ion, log_flux[-1], start, epsrel=tolerance, epsabs=0, limit=200)[0]

    def step(log_t):
        t = math.exp(log_t)
        return t * math.exp(-t) * effective(onset + width * t ** (1 / shape))

    rising = -log_flux
    total = integrate.quad(step, -16, 3, epsrel=tolerance, epsabs=0, limit=200)[0]
    return sigma * half_surface / (2 * side * side) * total


def deviance_and_gradient(point, edge, x, exposure, events):
    """In jaxsee's own coordinates, (ln(edge − onset), ln W, ln s), with σsat solved for."""
    gap, power = math.exp(point[0]), math.exp(point[2])
    excess = x - edge + gap
    live = excess > 0
    excess, n = excess[live], events[live]
    log_t = power * (np.log(excess) - point[1])
    t = np.exp(np.clip(log_t, -300, 4))
    fraction = -np.expm1(-t)
    mean = exposure[live] * fraction
    mean *= n.sum() / mean.sum()
    pull = 2 * (mean - n) * t * (1 - fraction) / fraction
    hit = n > 0
    gradient = np.array([power * gap * (pull / excess).sum(), -power * pull.sum(), pull @ log_t])
    return 2 * n[hit] @ np.log(n[hit] / mean[hit]), gradient


def with_scipy(point, bounds, arguments, evaluations):
    options = {} if evaluations is None else {"maxfun": evaluations}
    found = optimize.minimize(
        deviance_and_gradient, point, arguments, "L-BFGS-B", True, bounds=bounds, options=options
    )
    return found.fun, found.x


def with_minuit(point, bounds, arguments, evaluations):
    from iminuit import Minuit

    last = {}

    def both(at):
        if last.get("at") != at.tobytes():
            last.update(at=at.tobytes(), value=deviance_and_gradient(at, *arguments))
        return last["value"]

    minuit = Minuit(lambda at: both(at)[0], point, grad=lambda at: both(at)[1])
    minuit.limits, minuit.strategy = bounds, 0
    minuit.migrad(evaluations, iterate=1 if evaluations else 5)
    return minuit.fval, np.array(minuit.values)


def fit_from_starts(minimise, starts, *runs):
    """As jaxsee does: a few steps from every start, and then only the best go on to the end."""
    points, lows, highs, edges = starts

    def descend(at, point, evaluations):
        bounds = list(zip(lows[at], highs[at], strict=True))
        return minimise(point, bounds, (edges[at], *runs), evaluations)

    deviances, reached = zip(
        *(descend(at, point, FIRST_STEPS) for at, point in enumerate(points)), strict=True
    )
    split = len(points) - RUNAWAY_STARTS
    finalists = [*np.argsort(deviances[:split])[:FINALISTS], split + np.argmin(deviances[split:])]
    return min(descend(at, reached[at], None)[0] for at in finalists)
