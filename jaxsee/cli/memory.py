"""jaxsee memory"""

import dataclasses
import math
from typing import Annotated, Any

from jaxsee._display import format_probability
from jaxsee.cli.flags import at_most_one, needs, numbers, option
from jaxsee.cli.output import Output
from jaxsee.cli.place_flags import PlaceFlags
from jaxsee.errors import JaxseeError
from jaxsee.units import FIT_HOURS, memory_bits

_RATE, _CODE = "Soft-error rate in New York at sea level (give one)", "Mitigation"


@dataclasses.dataclass
class SerFlags:
    ser: Annotated[float | None, option(_RATE, "Upsets per bit and hour.")] = None
    fit_per_mbit: Annotated[float | None, option(_RATE, "FIT per 2²⁰ bits.")] = None
    fit_per_device: Annotated[float | None, option(_RATE, "FIT of the whole memory.")] = None
    cross_section: Annotated[
        float | None, option(_RATE, "cm² per bit, for neutrons above 10 MeV.")
    ] = None
    neutron_weibull: Annotated[
        str | None, option(_RATE, "A curve in cm² per bit and MeV.", "SIGMA,ONSET,WIDTH,SHAPE")
    ] = None

    def per_bit_hour(self, bits: float, output: Output) -> float:
        import jaxsee as see
        from jaxsee._domains import NON_NEGATIVE

        if (flag := at_most_one(**vars(self))) is None:
            raise JaxseeError(
                "give --ser, --fit-per-mbit, --fit-per-device, --cross-section or "
                "--neutron-weibull."
            )
        if self.neutron_weibull:
            curve = see.Weibull(*numbers(flag, self.neutron_weibull, "SIGMA,ONSET,WIDTH,SHAPE"))
            ser, how = float(see.neutron_ser(curve)), "the curve folded with the JESD89A spectrum"
        else:
            value = NON_NEGATIVE.check(
                flag, next(one for one in vars(self).values() if one is not None)
            )
            ser, how = {
                "--ser": (value, "as given"),
                "--fit-per-mbit": (value / FIT_HOURS / 2**20, "with a Mbit of 2²⁰ bits"),
                "--fit-per-device": (value / FIT_HOURS / bits, "from the FIT of the whole memory"),
                "--cross-section": (
                    float(see.neutron_ser(value)),
                    "with 12.74 neutrons per cm² and hour above 10 MeV",
                ),
            }[flag]
        output.assumptions.append(
            f"The rate in New York at sea level is {ser * bits * FIT_HOURS:.4g} FIT in all "
            f"({how}). All of it "
            "scales with the neutron flux; alpha particles and thermal neutrons would not."
        )
        if ser > 1e-7 and bits > 1:
            output.warnings.append(
                f"{ser:.3g} upsets per bit and hour is far beyond any known memory. Check the unit."
            )
        return ser


@dataclasses.dataclass
class CodeFlags:
    ecc: Annotated[str | None, option(_CODE, "The protection.", "secded|tmr")] = None
    word_bits: Annotated[int | None, option(_CODE, "Data bits in a SEC-DED word (64).")] = None
    scrub_hours: Annotated[float | None, option(_CODE, "The time between scrubs (none).")] = None
    multi_bit_share: Annotated[
        float | None, option(_CODE, "The share of strikes that flip several bits of a word (0).")
    ] = None
    target_errors: Annotated[
        float | None, option(_CODE, "Find the scrub interval for this many uncorrectable errors.")
    ] = None

    def options(self) -> dict[str, Any]:
        return {
            "scheme": (self.ecc or "").lower().replace("-", ""),
            "multi_bit_share": self.multi_bit_share or 0.0,
            "word_bits": 64 if self.word_bits is None else self.word_bits,
        }


def _mitigation(
    code: CodeFlags, memory: tuple[float, float, float], output: Output
) -> dict[str, Any]:
    import jaxsee as see

    options = code.options()
    errors = float(see.uncorrectable_errors(*memory, scrub_hours=code.scrub_hours, **options))
    record = {"uncorrectable_errors": errors, "uncorrectable_probability": -math.expm1(-errors)}
    scheme = "TMR" if options["scheme"] == "tmr" else f"SEC-DED on {options['word_bits']}-bit words"
    scrub = "no scrubbing" if code.scrub_hours is None else f"a scrub every {code.scrub_hours:g} h"
    output.say(f"With {scheme} and {scrub}: {errors:.4g} uncorrectable errors expected.")
    output.assumptions.append(
        "The size counts data bits; check bits and copies are struck too. The rate is steady, and "
        "a scrub restores every word."
    )
    if code.multi_bit_share is None:
        output.warnings.append(
            "No strike is taken to flip several bits of one word. Even a small --multi-bit-share "
            "would dominate."
        )
    if code.target_errors is not None:
        hours = record["scrub_interval_hours"] = float(
            see.scrub_interval_hours(*memory, code.target_errors, **options)
        )
        answer = {0.0: "no scrubbing is fast enough", math.inf: "no scrubbing is needed"}.get(
            hours, f"scrub every {hours:.4g} h"
        )
        output.say(f"For at most {code.target_errors:g}: {answer}.")
    return record


def run(
    rate: SerFlags,
    place: PlaceFlags,
    code: CodeFlags,
    output: Output,
    size: Annotated[str | None, option(None, "Such as `512MiB` or `16Mbit`.", "SIZE")] = None,
    hours: Annotated[
        float | None, option(None, "The time in use; for a flight, its own length.")
    ] = None,
    exactly: Annotated[
        int | None, option(None, "Also the chance of exactly this many upsets.", "K")
    ] = None,
) -> None:
    """Upsets in a memory on the ground or in flight, and what ECC leaves of them."""
    import jaxsee as see
    from jaxsee._domains import POSITIVE

    needs("--ecc", code.ecc, **vars(code))
    if size is None and (rate.fit_per_device is None or code.ecc):
        raise JaxseeError("give the memory's --size, such as 512MiB.")
    bits, note = memory_bits(size) if size is not None else (1.0, "")
    output.assumptions += filter(None, [note])
    ser, (factor, flown) = rate.per_bit_hour(bits, output), place.factor(output)
    if hours is None and flown is None:
        raise JaxseeError("give the time in use with --hours.")
    hours = POSITIVE.check("--hours", flown if hours is None else hours)
    expected = float(see.expected_upsets(ser, bits, hours, factor))
    probability, fit = float(see.upset_probability(expected)), expected / hours * FIT_HOURS
    record: dict[str, Any] = {
        "expected_upsets": expected,
        "probability": probability,
        "fit": fit,
        "location_factor": factor,
        "bits": size and bits,
        "hours": hours,
    }
    output.say(
        f"Expected upsets in {hours:g} h:  {expected:.4g} ({fit:.4g} FIT)",
        f"Chance of at least one:  {format_probability(probability)}",
    )
    if exactly is not None:
        record["probability_exactly"] = float(see.upset_probability(expected, exactly=exactly))
        output.say(
            f"Chance of exactly {exactly}:  {format_probability(record['probability_exactly'])}"
        )
    memory = (ser * factor, bits, hours)
    if code.ecc:
        record |= _mitigation(code, memory, output)
    if output.plot:
        from jaxsee.report.ground_plots import plot_over_hours

        painters = [
            lambda ax: plot_over_hours(
                hours,
                "chance of at least one upset",
                "hours",
                lambda t: see.upset_probability(expected * t / hours),
                ax,
            ),
            lambda ax: see.plot_altitude(
                place.latitude,
                place.longitude,
                cutoff_gv=place.cutoff_gv,
                solar_activity=place.solar_activity,
                ax=ax,
            ),
        ]
        if code.ecc:
            errors = lambda t: see.uncorrectable_errors(*memory, scrub_hours=t, **code.options())  # noqa: E731
            painters.append(
                lambda ax: plot_over_hours(
                    hours, "uncorrectable errors", "hours between scrubs", errors, ax
                )
            )
        output.draw(painters)
    output.finish(record)
