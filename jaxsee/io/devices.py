"""Devices from the rate reports of CREME96 (.HUP, .PUP) and OMERE (.see)."""

import dataclasses
import re

from jaxsee._core.domains import Particle
from jaxsee.curves import Weibull
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, as_written_by_a_tool, base_name, read_text
from jaxsee.io.spectra import creme96, omere
from jaxsee.io.spectra.found import number
from jaxsee.notes import Note, warning
from jaxsee.rate.volume import SensitiveVolume
from jaxsee.spectra import SpectrumInfo
from jaxsee.units import CM2_PER_UM2

# CREME96 prints the plateau with three decimals.
_ROUNDING = 0.0005


@dataclasses.dataclass(frozen=True)
class Device:
    """A part from a report of CREME96 or OMERE. ``read_devices`` gives it.

    Attributes:
        name: Its name in the report.
        particle: ``ion`` or ``proton``.
        curve: The cross section of one of its ``bits``, in cm².
        volume: For ions, the box of one bit.
        bits: The bits of the device.
        reported: The report's own rates, in events per device and day.
        info: The environment that the report used.
        warnings: Where the report's rounding or its box may change the rate.

    Examples:
        >>> import jaxsee as see
        >>> (device,) = see.read_devices("examples/old_analysis.HUP")
        >>> print(device.volume)
        depth 1 µm, 1 cell, no funnel
    """

    name: str
    particle: Particle
    curve: Weibull
    volume: SensitiveVolume | None
    bits: float
    reported: dict[str, float]
    info: SpectrumInfo
    warnings: tuple[Note, ...] = ()


def _printed(block: str, label: str) -> str:
    if not (match := re.search(rf"{label} *[=:] *(\S+)", block)):
        raise JaxseeError(
            f"its {label.split('[')[0]} is missing. Is the file whole?", code="file-damaged"
        )
    return match[1]


def _creme96_device(name: str, block: str, ions: bool, info: SpectrumInfo) -> Device:
    if "WEIBULL" not in block:
        raise JaxseeError(
            "only Weibull cross sections are imported; give its curve by hand.", code="unsupported"
        )
    shape = [number(_printed(block, label)) for label in ("ONSET", "WIDTH", "POWER")]
    plateau, volume, warnings = _printed(block, "PLATEAU"), None, []
    if ions:
        x, y, z, funnel = (
            number(_printed(block, label)) for label in ("X", "Y", "Z", "Funnel length")
        )
        area = x * y if plateau.startswith("*") else number(plateau)
        if abs(area - x * y) <= _ROUNDING + 1e-4 * area and x * y > 0:
            area = x * y
        elif x * y > 0:
            warnings.append(
                warning(
                    "plateau-not-box",
                    f"The plateau, {area:g} µm², is not X·Y = {x * y:g}; jaxsee sizes the box by "
                    "the plateau.",
                )
            )
        volume = SensitiveVolume(depth_um=z, elongation=x / y if x * y else 1.0, funnel_um=funnel)
        sigma = area * CM2_PER_UM2
    else:
        sigma = number(plateau) * 1e-12
        if number(plateau) < 100 * _ROUNDING:
            warnings.append(
                warning(
                    "plateau-rounded",
                    f"The report rounds the plateau to {plateau}e-12 cm², so the rate is no "
                    "better.",
                )
            )
    if sigma == 0:
        raise JaxseeError(
            "its plateau is printed as 0; give its curve by hand.", code="file-damaged"
        )
    rates = re.search(r"\*{5} +\d+ +\S+ +\S+ +\S+ +(\S+[eE][-+]\d\d)", block)
    if not rates:
        raise JaxseeError("its line of rates is missing. Is the file whole?", code="file-damaged")
    bits, reported = number(_printed(block, "Number of bits")), {"total": number(rates[1])}
    return Device(
        name,
        "ion" if ions else "proton",
        Weibull(sigma, *shape),
        volume,
        bits,
        reported,
        info,
        tuple(warnings),
    )


def _omere_device(name: str, block: str, info: SpectrumInfo) -> Device:
    if not re.search(r"Heavy ions method *: *WEIBULL", block):
        raise JaxseeError(
            "only Weibull cross sections are imported; give its curve by hand.", code="unsupported"
        )
    labels = (
        "limit cross section",
        "let threshold",
        "Weibull W",
        "Weibull S",
        "sensitive cells",
        "Cell depth",
    )
    *weibull, cells, depth = (number(_printed(block, label)) for label in labels)
    per_bit = bool(re.search(r"limit cross section[^\n]*/ *bit", block))
    rates = re.findall(
        r"^[#%] *(\S[^\n]{0,60}?\)) +(\S+) +/(device|bit) */day", block, re.MULTILINE
    )
    if not rates:
        raise JaxseeError("its rates are missing. Is the file whole?", code="file-damaged")
    reported = {
        label: number(value) * (cells if unit == "bit" else 1) for label, value, unit in rates
    }
    volume = SensitiveVolume(depth_um=depth, cells=1.0 if per_bit else cells)
    return Device(name, "ion", Weibull(*weibull), volume, cells if per_bit else 1.0, reported, info)


def read_devices(path: Readable) -> list[Device]:
    """Read the parts of an old analysis, to run it again beside its own figures.

    Only parts with a Weibull curve can be read.

    Args:
        path: A CREME96 ``.HUP`` or ``.PUP`` report or an OMERE ``.see`` report, as a path or an
            ``InputFile``.

    Returns:
        The devices, in the order of the report.

    Examples:
        >>> import jaxsee as see
        >>> (device,) = see.read_devices("examples/old_analysis.HUP")
        >>> device.name, device.bits, device.reported
        ('Synthetic SRAM', 1000000.0, {'total': 0.01})
    """
    with naming(path):
        text, kind = as_written_by_a_tool(read_text(path)), None
        if creme96.FIRST_LINE.match(text):
            kind, info, _ = creme96.read_header(text)
            _, *parts = re.split(r"REPORT NO\. *\d+ *:([^\n]*)", text)
        elif omere.SIGNATURE.search(text[:600]):
            header, *parts = re.split(r"\n[#%] *Component *:([^\n]*)", text)
            info = omere.read_header(header, True)
        else:
            parts = []
        if not parts:
            raise JaxseeError(
                "no device was found; this should be a .HUP, .PUP or .see report.",
                code="wrong-kind",
            )
        info, devices = dataclasses.replace(info, source=f"{base_name(path)} ({info.source})"), []
        for name, block in zip(map(str.strip, parts[::2]), parts[1::2], strict=True):
            with naming(f"device {name!r}"):
                if kind is None:
                    devices.append(_omere_device(name, block, info))
                else:
                    devices.append(_creme96_device(name, block, kind == creme96.HUP, info))
        return devices
