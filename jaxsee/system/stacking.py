"""A mission's parts and samples as arrays of a few sizes, so that a new list compiles nothing.

The model takes a group of rows and a chunk of samples at a time, which bounds its memory. There are
a power of two of groups and always eight chunks. Those that are not needed are skipped.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import jax
import numpy as np

from jaxsee._core.domains import Keywords
from jaxsee._core.numerics import GOLDEN_RATIO
from jaxsee._core.part_keys import CONTINUOUS
from jaxsee._core.platforms import size_for_device
from jaxsee._core.types import Real, Vector
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.posterior import Posterior, weibull_posterior
from jaxsee.fit.prior import Prior
from jaxsee.prediction.proton_scatter import spread_of
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.system.design import PartDesign
from jaxsee.system.evidence import Evidence, evidence_of, stream_of
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.units import LARGEST_DIE_CM2

CHUNKS = 8
# The samples of one block share their environment; see ``combining.block_survival``. They lie
# evenly spread over their chunk, since sums over neighbours would not vectorise.
BLOCK = 8
# The most rows of a group that need the rate kernel for each sample. A part has fewer effects.
KERNEL_SLOTS = 8
_SMALLEST_CHUNK = 2048
# Rows × samples at a time: enough for both cores, and a few MB for each array.
_AT_A_TIME = 64 * _SMALLEST_CHUNK
_BETA_POINTS = 1025
# Its values are the 1 that stands for a key that is not given.
_FILLER = Part("filler", "SEU", sigma_sat=1, onset=1, width=1, shape=1, exact=True)


class Rows(NamedTuple):
    """What stays fixed of each row of a group. A filler has no ``copies``.

    ``place`` is the row's in the mission. ``device`` is the first row of the group with the same
    part, whose destructive effects end the same copies. ``posterior`` is the place of its draws,
    or −1, and ``tested_bits`` are the bits that its runs exposed.
    """

    place: Vector
    stream: Vector
    evidence: Evidence
    copies: Vector
    needed: Vector
    destructive: Vector
    device: Vector
    one_curve: Vector
    needs_kernel: Vector
    posterior: Vector
    tested_bits: Vector
    factors: Vector
    proton_deviation: Vector


class Blocks(NamedTuple):
    """By chunk and block: its number of samples, and the standard normals of its environment."""

    counts: Vector
    flux_normal: Vector
    solar_normal: Vector


def _power_of_two(count: int, least: int) -> int:
    return max(least, 1 << (count - 1).bit_length())


def chunk_size(samples: int) -> int:
    return _power_of_two(-(-samples // CHUNKS), _SMALLEST_CHUNK)


def chunks_at_once(rows: int, samples: int) -> int:
    """For a group of so many rows, and chunks of so many samples. A GPU takes a million values."""
    return size_for_device(1, max(1, CHUNKS * _AT_A_TIME // (rows * samples)))


def for_each_sample(of_blocks: Vector, samples: int) -> np.ndarray:
    """From values whose last axis runs over the blocks of the first chunks."""
    *leading, _ = np.shape(of_blocks)
    by_chunk = np.reshape(of_blocks, (*leading, -1, chunk_size(samples) // BLOCK))
    return np.tile(by_chunk, BLOCK).reshape(*leading, -1)[..., :samples].astype(float)


def _stratified_normals(counts: np.ndarray) -> np.ndarray:
    """The means of the normal's strata, from the lowest up, with shares in these proportions."""
    edges = map(NormalDist().inv_cdf, np.cumsum(counts[:-1]) / counts.sum())
    densities = np.array([0.0, *map(NormalDist().pdf, edges), 0.0])
    return -np.diff(densities) * counts.sum() / counts


def blocks_of(samples: int, seed: int) -> Blocks:
    """Each factor is stratified, and the two are paired on a lattice that fills their plane."""
    size = CHUNKS * chunk_size(samples) // BLOCK
    is_used = np.arange(size * BLOCK) < samples
    counts = is_used.reshape(CHUNKS, BLOCK, -1).sum(axis=1).ravel()
    generator = np.random.Generator(np.random.PCG64(seed))
    by_solar = generator.permutation(np.flatnonzero(counts))
    lattice = (np.arange(by_solar.size) * GOLDEN_RATIO + generator.random()) % 1
    normals = np.zeros((2, size))
    for row, order in zip(normals, (by_solar[np.argsort(lattice)], by_solar), strict=True):
        row[order] = _stratified_normals(counts[order])
    return Blocks(*(one.reshape(CHUNKS, -1) for one in (counts.astype(float), *normals)))


@functools.cache
def _beta_quantiles(a: float, b: float) -> np.ndarray:
    x = np.linspace(0, 1, 1 << 16)
    log_density = (a - 1) * np.log(np.maximum(x, 1e-300)) + (b - 1) * np.log(
        np.maximum(1 - x, 1e-300)
    )
    below = np.cumsum(np.exp(log_density - log_density.max()))
    levels = (np.arange(_BETA_POINTS) + 0.5) / _BETA_POINTS
    return np.interp(levels, below / below[-1], x) * (a + b) / a


def factor_tables(priors: PartPriors) -> np.ndarray:
    """Quantiles of the factor on a rate: none, that of a low onset, and that of a high one."""
    betas = (priors["weibull_factor"][kind] for kind in ("low_onset", "high_onset"))
    return np.stack([np.ones(_BETA_POINTS), *(_beta_quantiles(*beta) for beta in betas)])


def _factor_table_of(part: Part, priors: PartPriors) -> int:
    if part.category != "weibull" or part.exact:
        return 0
    return 1 if part.onset < priors["weibull_factor"]["low_onset_below"] else 2


def posterior_of(part: Part, mission: Mission) -> Posterior:
    """With a draw for every place in the chunks, so that their number compiles nothing."""

    def under(die: float) -> Posterior:
        assert part.runs is not None
        prior = Prior(sigma_max=die / (part.bits or 1.0), die_area_cm2=die)
        key = stream_of(part) ^ np.array([mission.seed, 0], np.uint32)
        samples = CHUNKS * chunk_size(mission.samples)
        with naming(f"part {part.name!r}"):
            return jax.device_get(
                weibull_posterior(part.runs, prior=prior, key=key, samples=samples)
            )

    def share_above(found: Posterior, sigma_sat: Real) -> float:
        return float(np.mean(np.asarray(found.curves.sigma_sat) > sigma_sat))

    found = under(part.die_area_cm2 or LARGEST_DIE_CM2)
    if part.die_area_cm2 is None or share_above(found, found.prior.sigma_max / 2) == 0:
        return found
    # The die is a part of the design and cuts the draws by weights, so they must reach beyond it.
    wider = under(2 * part.die_area_cm2)
    return wider if share_above(wider, found.prior.sigma_max) < 0.9 else found


def stacked_draws(posteriors: Sequence[Posterior], mission: Mission) -> np.ndarray | None:
    """By posterior, term, parameter, chunk and sample. A term that is not needed has no σsat."""
    if not posteriors:
        return None
    each = [
        np.reshape(jax.tree.leaves(one.curves), (-1, 4, one._scores.shape[1])) for one in posteriors
    ]
    terms, chunk = max(map(len, each)), chunk_size(mission.samples)
    count = _power_of_two(len(each), max(1, KERNEL_SLOTS * _SMALLEST_CHUNK // chunk))
    draws = np.ones((count, terms, 4, CHUNKS * chunk), np.float32)
    draws[:, :, 0] = 0.0
    for target, one in zip(draws, each, strict=False):
        target[:, 1:] = one[0, 1:]
        target[: len(one)] = one
    return draws.reshape(*draws.shape[:-1], CHUNKS, chunk)


def _needs_kernel(part: Part) -> bool:
    """The others have one curve, or a width and a shape from the prior's few pairs."""
    return part.category == "runs" or (part.category != "weibull" and part.width is not None)


def _groups(parts: Sequence[Part], size: int) -> list[list[tuple[int, int]]]:
    """Each row's place in the mission, and the first row of its device in the group.

    A fixed order makes even the rounding of the sums independent of the list's order.
    """

    def device(place: int) -> tuple[bool, str, str]:
        part = parts[place]
        return not part.destructive, part.name, "" if part.destructive else part.effect

    groups: list[list[tuple[int, int]]] = [[]]
    in_order = sorted(range(len(parts)), key=lambda place: (device(place), parts[place].effect))
    kernel_rows = 0
    for _, rows in itertools.groupby(in_order, device):
        places = list(rows)
        own_kernel_rows = sum(_needs_kernel(parts[place]) for place in places)
        kernel_rows += own_kernel_rows
        if len(groups[-1]) + len(places) > size or kernel_rows > KERNEL_SLOTS:
            groups.append([])
            kernel_rows = own_kernel_rows
        groups[-1] += [(place, len(groups[-1])) for place in places]
    return groups


def design_of(parts: Sequence[Part]) -> tuple[PartDesign, PartDesign]:
    """The values of their keys, and whether each is given."""
    numbers = [part._numbers() for part in parts]
    values = {key: np.array([one.get(key, 1.0) for one in numbers]) for key in CONTINUOUS}
    given = {key: np.array([key in one for one in numbers]) for key in CONTINUOUS}
    return PartDesign(**values), PartDesign(**given)


def places_in(rows: Rows) -> dict[tuple[int, int], int]:
    """The place in the mission of each row, by its group and its row in that."""
    places, used = np.asarray(rows.place), np.argwhere(rows.copies).tolist()
    return {(group, row): int(places[group, row]) for group, row in used}


def stacked_rows(mission: Mission, posteriors: Mapping[int, Posterior]) -> Rows:
    """By group and row. ``posteriors`` are by the place of their part."""
    has_funnel = checked_volume(mission.volume).funnel_um is not None
    deviation = math.log(spread_of(mission.proton_estimate, mission.proton_spread))
    slots = {place: slot for slot, place in enumerate(posteriors)}

    def row(part: Part, place: int, device: int) -> Rows:
        if has_funnel and part.depth_um is not None:
            text = f"part {part.name!r}: its own depth_um cannot go with a funnel."
            raise JaxseeError(text, code="conflict")
        numbers = part._numbers()
        given = PartDesign(**{key: np.asarray(key in numbers) for key in CONTINUOUS})
        bits = part.runs.bits if part.runs is not None else None
        values: Keywords = {
            "place": place,
            "stream": stream_of(part),
            "evidence": evidence_of(part, mission.priors, given),
            "copies": 0 if part is _FILLER else part.quantity,
            "needed": part.needed,
            "destructive": part.destructive,
            "device": device,
            "one_curve": part.category == "weibull",
            "needs_kernel": _needs_kernel(part),
            "posterior": -1 if part is _FILLER else slots.get(place, -1),
            "tested_bits": 1.0 if bits is None else float(bits.max()),
            "factors": _factor_table_of(part, mission.priors),
            "proton_deviation": 0.0 if part.proton_curve is not None or part.exact else deviation,
        }
        return Rows(**values)

    size = max(KERNEL_SLOTS, _AT_A_TIME // chunk_size(mission.samples))
    groups = _groups(mission.parts, size)
    shape = (_power_of_two(len(groups), 2), size)
    leaves, structure = jax.tree.flatten(row(_FILLER, 0, 0))
    arrays = [np.broadcast_to(leaf, shape + np.shape(leaf)).copy() for leaf in leaves]
    for number, group in enumerate(groups):
        rows = [jax.tree.leaves(row(mission.parts[place], place, first)) for place, first in group]
        for array, column in zip(arrays, zip(*rows, strict=True), strict=True):
            array[number, : len(group)] = column
    return jax.tree.unflatten(structure, arrays)
