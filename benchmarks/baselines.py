"""What one would write in NumPy and SciPy. Parameters are rows: σsat, onset, width, shape."""

import math

import numpy as np
from scipy import integrate, optimize

from jaxsee import curves
from jaxsee.rate import effective_flux as grid

LETS_500 = np.geomspace(0.01, 1e4, 500)


class NumpyRates:
    """jaxsee's algorithm on jaxsee's table, in chunks that stay in the processor's cache."""

    def __init__(self, table, dtype):
        self.flat = np.asarray(table.log_flux, dtype).ravel()
        self.top, self.volume, self.dtype = float(table.highest_let), table.volume, dtype
        self.depth, self.spacing = (
            np.asarray(x, dtype)[:, None] for x in (curves.NODE_DEPTH, curves.NODE_SPACING)
        )

    def _log_aspect(self, sigma):
        if self.volume.depth_um is None:
            return math.log(self.volume.aspect)
        return math.log(self.volume.depth_um) - np.log(sigma * 1e8) / 2

    def _flux(self, log_aspect, let):
        position = (np.log(np.maximum(let, 2e-4)) - grid.LOG_LET_MIN) * (1 / grid.LOG_LET_STEP)
        left = np.minimum(np.floor(position), grid.COLUMNS - 2)
        index, right, flat = left.astype(np.intp), position - left, self.flat
        if self.volume.depth_um is None:
            low, high = flat.take(index), flat[1:].take(index)
        else:
            height = (
                np.arcsinh((log_aspect - grid.ROW_CENTRE) / grid.ROW_SCALE) - grid.ROW_MIN
            ) / grid.ROW_STEP
            row = np.clip(np.floor(height), 0, grid.ROWS - 2)
            index, up = index + row.astype(np.intp) * grid.COLUMNS, height - row
            a, b, c, d = (
                flat[offset:].take(index) for offset in (0, 1, grid.COLUMNS, grid.COLUMNS + 1)
            )
            low, high = a + up * (c - a), b + up * (d - b)
        return np.exp(low + right * (high - low))

    def chunk(self, sigma, onset, width, shape):
        log_aspect = self._log_aspect(sigma)
        reach = self.top * np.sqrt(1 + 2 * np.exp(-2 * log_aspect)).astype(self.dtype)
        top = np.minimum(curves.HIGHEST_LOG_T, shape * np.log(reach / width))
        length = np.clip(
            top - shape * np.log(curves.SMALLEST_EXCESS / width), 5.0, curves.LONGEST_WINDOW
        )
        log_t = top - length * self.depth
        t = np.exp(log_t)
        shares = length * self.spacing * t * np.exp(-t)
        foot, step = t[-1], 2 * length * self.spacing[-1]
        shares[-1] += -np.expm1(-foot) + step**2 / 12 * foot * (1 - foot) * np.exp(-foot)
        return sigma * (shares * self._flux(log_aspect, onset + width * np.exp(log_t / shape))).sum(
            axis=0
        )

    def __call__(self, parameters, size=1024):
        return np.concatenate(
            [
                self.chunk(*parameters[:, at : at + size])
                for at in range(0, parameters.shape[1], size)
            ]
        )

    def on_let_grid(self, parameters, size=64):
        """The usual method: the curve's rise over 500 LETs, against the tabulated effective
        flux."""
        edges = LETS_500.astype(self.dtype)
        middles = np.sqrt(edges[1:] * edges[:-1])
        found = []
        fixed = self._flux(0.0, middles) if self.volume.depth_um is None else None
        for at in range(0, parameters.shape[1], size):
            sigma, onset, width, shape = parameters[:, at : at + size, None]
            rise = np.diff(-np.expm1(-((np.maximum(edges - onset, 0) / width) ** shape)))
            if fixed is None:
                found.append(
                    sigma[:, 0]
                    * np.einsum("ij,ij->i", rise, self._flux(self._log_aspect(sigma), middles))
                )
            else:
                found.append(sigma[:, 0] * (rise @ fixed))
        return np.concatenate(found)

    def sigma_max(self, onset, width, shape, limit):
        def excess(log_sigma):
            rate = self.chunk(np.array([math.exp(log_sigma)]), onset, width, shape)[0]
            return math.log(max(rate, 1e-300) / limit)

        return math.exp(optimize.brentq(excess, -30.0, 5.0, xtol=1e-8))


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


def fit_with_scipy(starts, *runs):
    return min(
        optimize.minimize(
            deviance_and_gradient,
            point,
            (edge, *runs),
            "L-BFGS-B",
            True,
            bounds=list(zip(low, high, strict=True)),
        ).fun
        for point, low, high, edge in zip(*starts, strict=True)
    )


def fit_with_minuit(starts, *runs):
    from iminuit import Minuit

    best = math.inf
    for point, low, high, edge in zip(*starts, strict=True):
        last = {}

        def both(at, edge=edge, last=last):
            if last.get("at") != at.tobytes():
                last.update(at=at.tobytes(), value=deviance_and_gradient(at, edge, *runs))
            return last["value"]

        minuit = Minuit(lambda at: both(at)[0], point, grad=lambda at: both(at)[1])
        minuit.limits, minuit.strategy = list(zip(low, high, strict=True)), 0
        best = min(best, minuit.migrad().fval)
    return best
