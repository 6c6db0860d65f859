"""Every run that a device could get, with its hours and with the hazard that it would leave.

Devices fail independently, so one pass of the model with the same run for all of them gives a
column of this table. It is only good enough to choose by: it leaves out that the devices share
their environment.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxsee.planning.next_run import Beam, Settings
from jaxsee.system.assemblies import NO_ASSEMBLY, Assembly
from jaxsee.system.budget.board import Board, Campaign, Samples
from jaxsee.system.loss import too_few_left

# A run that is clean less often than this is a bet, and leaves few samples alive.
LEAST_CHANCE = 0.01
# Between so many passes a decade, ln of a hazard is straight to about 1 %.
_PASSES_A_DECADE = 3
_OPTIONS_A_PASS = 8
_MOST_SETTINGS = 6
_ALL_BUT_CERTAIN = 1 - 1e-15


class BeamSetting(NamedTuple):
    """A beam at one tilt. The LET and the fluence are the effective ones."""

    ion: str
    tilt_deg: float
    let: float
    fluence_per_hour: float


def useful_settings(beams: Sequence[Beam]) -> list[BeamSetting]:
    """The highest LET first, and then only those that are quicker than all above them."""
    offer, found = Settings.of(beams), list[BeamSetting]()
    per_hour = offer.fluence_per_hour * offer.cosines
    for index in np.lexsort((-per_hour, -offer.lets)):
        if not found or per_hour[index] > found[-1].fluence_per_hour:
            numbers = (float(one[index]) for one in (offer.tilts_deg, offer.lets, per_hour))
            found.append(BeamSetting(offer.beams[index].ion, *numbers))
    kept = np.unique(np.linspace(0, len(found) - 1, _MOST_SETTINGS).round().astype(int))
    return [found[index] for index in kept]


def hazard_of(loss: np.ndarray | float) -> np.ndarray:
    return -np.log1p(-np.minimum(loss, _ALL_BUT_CERTAIN))


def hazard_of_spares(assembly: Assembly, of_one_copy: np.ndarray) -> np.ndarray:
    return hazard_of(too_few_left(assembly, np.ravel(of_one_copy))).reshape(np.shape(of_one_copy))


def hazards_of(samples: Samples, assembly: Assembly) -> tuple[float, float]:
    """Of the mission, if this device were its only one, and of one copy of an assembly that has
    spares."""
    in_a_copy = samples.loss(assembly=NO_ASSEMBLY) if assembly._has_spares else 0.0
    return float(hazard_of(samples.loss(assembly=assembly))), float(hazard_of(in_a_copy))


def together(assembly: Assembly, alone: np.ndarray, in_a_copy: np.ndarray) -> float:
    """From ``hazards_of`` its devices. Its copies are also lost to different ones of them."""
    crossed = hazard_of_spares(assembly, np.append(in_a_copy, in_a_copy.sum()))
    return float(alone.sum() + crossed[-1] - crossed[:-1].sum())


class Options(NamedTuple):
    """The first option is no run.

    Attributes:
        settings: The beams.
        setting: That of each option.
        fluences: That of each option.
        hours: Of each option, with the set-up.
        is_open: By device and option: whether it may be chosen.
        own: By device and option: the hazard that adds up over the devices.
        in_a_copy: The same for one copy of an assembly that has spares.
        assemblies: Those that have spares, each with whether each device belongs to it.
    """

    settings: Sequence[BeamSetting]
    setting: np.ndarray
    fluences: np.ndarray
    hours: np.ndarray
    is_open: np.ndarray
    own: np.ndarray
    in_a_copy: np.ndarray
    assemblies: list[tuple[Assembly, np.ndarray]]

    def campaign(self, chosen: np.ndarray) -> Campaign:
        lets = np.array([one.let for one in self.settings])
        return Campaign(lets[self.setting[chosen]], self.fluences[chosen])

    def hazard(self, chosen: np.ndarray) -> float:
        """``chosen`` is the option of each device."""
        own, in_a_copy = (one[np.arange(chosen.size), chosen] for one in (self.own, self.in_a_copy))
        of_spares = (hazard_of_spares(one, in_a_copy[has].sum()) for one, has in self.assemblies)
        return float(own.sum() + sum(of_spares))

    def longest(self, chosen: np.ndarray) -> np.ndarray:
        """The highest fluence that each device may get with the beam of its option."""
        has_that_beam = self.setting[None, :] == self.setting[chosen][:, None]
        return np.max(self.fluences * (self.is_open & has_that_beam), axis=1)

    def most_thorough(self) -> np.ndarray:
        """A longer run can leave more, since it also rules out the harmless curves."""
        return np.argmin(np.where(self.is_open, self.own + self.in_a_copy, np.inf), axis=1)


def _between(values: np.ndarray) -> np.ndarray:
    """From the passes on the last axis to the options, as powers of the fluence."""
    logs, steps = np.log(np.maximum(values, 1e-300)), np.arange(_OPTIONS_A_PASS) / _OPTIONS_A_PASS
    inner = logs[..., :-1, None] + np.diff(logs)[..., None] * steps
    return np.exp(np.concatenate([inner.reshape(*logs.shape[:-1], -1), logs[..., -1:]], axis=-1))


def options_of(
    board: Board,
    settings: Sequence[BeamSetting],
    fluence_range: tuple[float, float],
    setup_hours: float,
    step: Callable[[int], None],
) -> Options:
    """``step`` is told of each pass, with the number of all."""
    decades = math.log10(fluence_range[1] / fluence_range[0])
    passes = np.geomspace(*fluence_range, 1 + math.ceil(_PASSES_A_DECADE * decades))
    count, total = len(board.devices), len(settings) * (1 + passes.size)
    untested = np.zeros((2, count, 1))
    tested = np.zeros((2, count, len(settings), passes.size))
    chances = np.zeros((count, len(settings), passes.size))
    for at, setting in enumerate(settings):
        for number, samples in board.samples(board.all_alike(setting.let, 0.0)):
            untested[:, number, 0] = hazards_of(samples, samples.device.assembly)
            if samples.device.testable:
                sigmas = samples.of_the_testable().sigmas.sum(axis=0)
                chances[number, at] = samples.mean(np.exp(-passes[:, None] * sigmas))
        step(total)
        for column, fluence in enumerate(passes if chances.any() else ()):
            for number, samples in board.samples(board.all_alike(setting.let, fluence)):
                tested[:, number, at, column] = hazards_of(samples, samples.device.assembly)
            step(total)

    fluences = np.clip(_between(passes), *fluence_range)
    hours = setup_hours + fluences / np.array([[one.fluence_per_hour] for one in settings])
    own, in_a_copy = np.concatenate([untested, _between(tested).reshape(2, count, -1)], axis=2)
    spared = {x.assembly.name: x.assembly for x in board.devices if x.assembly._has_spares}
    assemblies = [
        (one, np.array([device.assembly is one for device in board.devices]))
        for one in spared.values()
    ]
    for assembly, has in assemblies:
        own[has] -= hazard_of_spares(assembly, in_a_copy[has])
    is_likely = _between(chances).reshape(count, -1) >= LEAST_CHANCE
    return Options(
        settings,
        np.append(0, np.repeat(np.arange(len(settings)), fluences.size)),
        np.append(0.0, np.tile(fluences, len(settings))),
        np.append(0.0, hours),
        np.insert(is_likely, 0, True, axis=1),
        own,
        in_a_copy,
        assemblies,
    )
