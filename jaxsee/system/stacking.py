"""A mission's parts and samples as arrays of a few sizes, so that a new list compiles nothing.

The model takes a group of rows and a chunk of samples at a time, which bounds its memory. There are
a power of two of groups and always eight chunks. Those that are not needed are skipped.
"""

import dataclasses
import functools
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
from jaxsee._core.pytree import pytree, static
from jaxsee._core.types import Real, Vector
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.posterior import Posterior, weibull_posterior
from jaxsee.fit.prior import Prior
from jaxsee.ground.codes import Code
from jaxsee.prediction.proton_scatter import spread_of
from jaxsee.rate.heavy_ion import checked_volume
from jaxsee.system.assemblies import NO_ASSEMBLY, Assembly
from jaxsee.system.design import AssemblyDesign, PartDesign
from jaxsee.system.evidence import Evidence, evidence_of, stream_of
from jaxsee.system.grouping import Member, Unit, needs_kernel, packed, units_of
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part
from jaxsee.system.priors import PartPriors
from jaxsee.system.protection_keys import code_of
from jaxsee.system.proton_evidence import (
    NO_EVIDENCE,
    RECOIL_LETS,
    ProtonEvidence,
    proton_evidence_of,
)
from jaxsee.system.proton_runs import NO_RUNS
from jaxsee.system.spares import Spares
from jaxsee.units import LARGEST_DIE_CM2

CHUNKS = 8
# The samples of one block share their environment; see ``combining.row_survivals``. They lie
# evenly spread over their chunk, since sums over neighbours would not vectorise.
BLOCK = 8
# The most rows of a group that need the rate kernel for each sample, unless one assembly has more.
KERNEL_SLOTS = 8
_SMALLEST_CHUNK = 2048
# Rows × samples at a time: enough for both cores, and a few MB for each array.
_AT_A_TIME = 64 * _SMALLEST_CHUNK
# An assembly with spares goes at once. So many rows × samples take about 2 GB with their slopes.
_MOST_AT_A_TIME = 32 * _AT_A_TIME
_BETA_POINTS = 1025
_NO_CODE = Code(cells=1, data_bits=1, corrects=0)
# Its values are the 1 that stands for a key that is not given.
_FILLER = Part("filler", "SEU", sigma_sat=1, onset=1, width=1, shape=1, exact=True)


class Words(NamedTuple):
    """A row's ``Code``, and the ``domains`` of an FPGA. A row with neither ``corrects`` 0 bits."""

    cells: Vector
    data_bits: Vector
    corrects: Vector
    domains: Vector


class Rows(NamedTuple):
    """What stays fixed of each row of a group. The device of a filler has no copies.

    ``place`` is the row's in the mission, and ``assembly_place`` that of its assembly among those
    that are listed, or −1. ``posterior`` is the place of its draws, or −1, and ``tested_bits`` are
    the bits that its runs exposed. ``proton_margin`` is a factor on its proton rate.
    """

    place: Vector
    stream: Vector
    evidence: Evidence
    device: Spares
    assembly: Spares
    assembly_place: Vector
    code: Words
    destructive: Vector
    has_curve: Vector
    one_curve: Vector
    needs_kernel: Vector
    posterior: Vector
    tested_bits: Vector
    factors: Vector
    proton_deviation: Vector
    proton_margin: Vector
    proton_runs: ProtonEvidence


@pytree
class Features:
    """What a mission uses, and so what is compiled for it.

    Attributes:
        protected: Whether any row has a key of protection.
        cold: Whether any spare is cold.
        most_spares: Of any assembly.
        codes: Whether any row has a code or triplicated domains.
        masks: Whether any spares mask outages.
        weighted: Whether evidence weights the draws of any row.
        kernel_slots: The most rows of a group that need the rate kernel.
        proton_runs: Whether any row has a proton run.
    """

    protected: bool = static()
    cold: bool = static()
    most_spares: int = static()
    codes: bool = static()
    masks: bool = static()
    weighted: bool = static()
    kernel_slots: int = static()
    proton_runs: bool = static()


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


def design_of(parts: Sequence[Part]) -> tuple[PartDesign, PartDesign]:
    """The values of their keys, and whether each is given."""
    numbers = [part._numbers() for part in parts]
    values = {key: np.array([one.get(key, 1.0) for one in numbers]) for key in CONTINUOUS}
    given = {key: np.array([key in one for one in numbers]) for key in CONTINUOUS}
    return PartDesign(**values), PartDesign(**given)


def design_of_assemblies(
    assemblies: Sequence[Assembly],
) -> tuple[AssemblyDesign, AssemblyDesign] | tuple[None, None]:
    if not assemblies:
        return None, None
    keys = [field.name for field in dataclasses.fields(AssemblyDesign)]
    numbers = [one._numbers() for one in assemblies]
    values = [np.array([one.get(key, 1.0) for one in numbers]) for key in keys]
    given = [np.array([key in one for one in numbers]) for key in keys]
    return AssemblyDesign(*values), AssemblyDesign(*given)


def places_in(rows: Rows) -> dict[tuple[int, int], int]:
    """The place in the mission of each row, by its group and its row in that."""
    places, used = np.asarray(rows.place), np.argwhere(rows.device.copies).tolist()
    return {(group, row): int(places[group, row]) for group, row in used}


def _group_size(units: Sequence[Unit], samples: int) -> int:
    """The usual size, or a multiple of it that holds the largest assembly with spares."""
    usual, largest = max(KERNEL_SLOTS, _AT_A_TIME // chunk_size(samples)), max(units, key=len)
    size = usual * -(-len(largest) // usual)
    if size > usual and size * chunk_size(samples) > _MOST_AT_A_TIME:
        raise JaxseeError(
            f"assembly {largest[0].assembly.name!r} has spares and {len(largest):,} rows, which "
            f"is too many for {samples:,} samples. The limit is "
            f"{max(usual, _MOST_AT_A_TIME // chunk_size(samples)):,} rows.",
            code="too-large",
        )
    return size


def _spares(whole: Part | Assembly, masks: bool, first: int) -> Spares:
    copies = 0 if whole is _FILLER else whole.quantity
    values: Keywords = {"needed": whole.needed if copies else 0, "cold": whole.standby == "cold"}
    return Spares(
        copies=np.asarray(copies), mask=np.asarray(masks), first=np.asarray(first), **values
    )


def stacked_rows(mission: Mission, posteriors: Mapping[int, Posterior]) -> Rows:
    """By group and row. ``posteriors`` are by the place of their part."""
    has_funnel = checked_volume(mission.volume).funnel_um is not None
    deviation = math.log(spread_of(mission.proton_estimate, mission.proton_spread))
    slots = {place: slot for slot, place in enumerate(posteriors)}
    listed = {assembly.name: place for place, assembly in enumerate(mission.assemblies)}

    def row(member: Member, start: int) -> Rows:
        """``start`` is the row of the group at which its unit starts."""
        part = member.part
        if has_funnel and part.depth_um is not None:
            text = f"part {part.name!r}: its own depth_um cannot go with a funnel."
            raise JaxseeError(text, code="conflict")
        numbers = part._numbers()
        given = PartDesign(**{key: np.asarray(key in numbers) for key in CONTINUOUS})
        bits = part.runs.bits if part.runs is not None else None
        runs = NO_RUNS if part is _FILLER else mission._proton_runs.get(member.place, NO_RUNS)
        scatter = 0.0 if part.proton_curve is not None or part.exact else deviation
        highest_onset = RECOIL_LETS[-1] if runs.events else None
        values: Keywords = {
            "place": member.place,
            "stream": stream_of(part),
            "evidence": evidence_of(part, mission.priors, given, highest_onset),
            "device": _spares(part, member.device_masks, start + member.first_of_device),
            "assembly": _spares(member.assembly, member.assembly_masks, start),
            "assembly_place": listed.get(part.assembly or "", -1),
            "code": Words._make((*(code_of(part) or _NO_CODE), part.tmr_domains or 0)),
            "destructive": part.destructive,
            "has_curve": part.category not in ("derating", "rating"),
            "one_curve": part.category in ("weibull", "derating", "rating"),
            "needs_kernel": needs_kernel(part),
            "posterior": -1 if part is _FILLER else slots.get(member.place, -1),
            "tested_bits": 1.0 if bits is None else float(bits.max()),
            "factors": _factor_table_of(part, mission.priors),
            "proton_deviation": scatter,
            "proton_margin": 1.0,
            "proton_runs": (
                proton_evidence_of(part, runs, mission.priors, scatter)
                if any(runs)
                else NO_EVIDENCE
            ),
        }
        return Rows(**values)

    units = units_of(mission)
    size = _group_size(units, mission.samples)
    groups = packed(units, size, KERNEL_SLOTS)
    shape = (_power_of_two(len(groups), 2), size)
    leaves, structure = jax.tree.flatten(row(Member(0, _FILLER, NO_ASSEMBLY, 0, False, False), 0))
    arrays = [np.broadcast_to(leaf, shape + np.shape(leaf)).copy() for leaf in leaves]
    for number, group in enumerate(groups):
        rows = [jax.tree.leaves(row(*one)) for one in group]
        for array, column in zip(arrays, zip(*rows, strict=True), strict=True):
            array[number, : len(group)] = column
    stacked: Rows = jax.tree.unflatten(structure, arrays)
    # A filler shares its copies with no other row.
    is_filler = stacked.device.copies == 0
    device, assembly = (
        spares._replace(first=np.where(is_filler, np.arange(size), spares.first))
        for spares in (stacked.device, stacked.assembly)
    )
    return stacked._replace(device=device, assembly=assembly)


def features_of(mission: Mission, rows: Rows) -> Features:
    return Features(
        protected=mission._is_protected,
        cold=bool(np.any(rows.device.cold | rows.assembly.cold)),
        most_spares=int(np.max(rows.assembly.copies - rows.assembly.needed)),
        codes=bool(np.any(rows.code.corrects)),
        masks=bool(np.any(rows.device.mask | rows.assembly.mask)),
        weighted=mission._is_protected and not np.all(rows.one_curve),
        kernel_slots=max(KERNEL_SLOTS, int(np.sum(rows.needs_kernel, axis=1).max())),
        proton_runs=bool(mission._proton_runs),
    )
