"""What the keys of protection of each row come to, for one design."""

from typing import NamedTuple

from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.system.design import PartDesign
from jaxsee.system.stacking import Rows
from jaxsee.units import DAYS_PER_YEAR, HOURS_PER_DAY, SECONDS_PER_DAY


class Scrubbing(NamedTuple):
    """A memory's words, or an FPGA's domains.

    Of the upsets of a device, each cell takes the share ``per_cell``, and ``direct`` is the share
    that nothing protects.
    """

    hours: Vector
    words: Vector
    per_cell: Vector
    multi_bit_share: Vector
    direct: Vector


class Protection(NamedTuple):
    """By row.

    Attributes:
        duty: The share of the time that a copy is powered.
        exposed: The same, but 0 inside its safe operating area.
        fatal: The share of its events that end it.
        passing: The share that becomes an outage, of those that no code mends.
        outage_days: The mean length of an outage, of which a time that is not given counts as 0.
        long_hours: The length of the outage in which a moment of downtime falls, on average.
        untimed: Whether there are outages whose length is not given.
        scrubbing: Its code, if it has one.
    """

    duty: Vector
    exposed: Vector
    fatal: Vector
    passing: Vector
    outage_days: Vector
    long_hours: Vector
    untimed: Vector
    scrubbing: Scrubbing


def _scrubbing(rows: Rows, values: PartDesign, years: Real) -> Scrubbing:
    xp, given, code = numpy_for(rows, values, years), rows.evidence.given, rows.code
    mission_hours = years * DAYS_PER_YEAR * HOURS_PER_DAY
    is_scrubbed = given.scrub_hours & (values.scrub_hours < mission_hours)
    unprotected = xp.where(given.unprotected_share, values.unprotected_share, 0.0)
    is_fpga = code.domains > 0
    words = xp.where(is_fpga, code.domains, values.bits / code.data_bits)
    # An FPGA's cross section is that of all three copies; a memory's is that of its data bits.
    cells = xp.where(is_fpga, code.cells * words, values.bits)
    return Scrubbing(
        xp.where(is_scrubbed, values.scrub_hours, mission_hours),
        words,
        values.essential_share * (1 - unprotected) / cells,
        xp.where(given.multi_bit_share, values.multi_bit_share, 0.0),
        values.essential_share * unprotected,
    )


def protection_of(rows: Rows, values: PartDesign, assembly_duty: Vector, years: Real) -> Protection:
    """A key that a row does not give has the value 1, which is the default of some of them."""
    xp, given = numpy_for(rows, values, assembly_duty, years), rows.evidence.given
    duty = values.duty * assembly_duty
    is_derated = given.vds_v & (values.vds_v <= values.safe_vds_v)
    exposed = xp.where(is_derated | ~rows.has_curve, 0.0, duty)
    coverage = xp.where(given.coverage, values.coverage, 0.0)
    passing = xp.where(rows.destructive, coverage, 1.0)
    # Of the outages, those that take recovery_s. The others take uncaught_recovery_s.
    quick = xp.where(rows.destructive, 1.0, values.coverage)
    quick_s = xp.where(given.recovery_s, values.recovery_s, 0.0)
    slow_s = xp.where(given.uncaught_recovery_s, values.uncaught_recovery_s, 0.0)
    mean_s = quick * quick_s + (1 - quick) * slow_s
    long_s = (quick * quick_s**2 + (1 - quick) * slow_s**2) / xp.where(mean_s > 0, mean_s, 1.0)
    lacks_a_time = ((quick > 0) & ~given.recovery_s) | ((quick < 1) & ~given.uncaught_recovery_s)
    return Protection(
        duty,
        exposed,
        xp.where(rows.destructive, 1 - coverage, 0.0),
        passing,
        mean_s / SECONDS_PER_DAY,
        long_s / SECONDS_PER_DAY * HOURS_PER_DAY,
        lacks_a_time & (exposed * passing * rows.device.copies > 0),
        _scrubbing(rows, values, years),
    )
