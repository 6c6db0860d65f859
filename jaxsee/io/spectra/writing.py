"""Writing a spectrum in the format that a file's name asks for."""

from pathlib import Path

from jaxsee.errors import JaxseeError
from jaxsee.io.files import PathLike, write_files
from jaxsee.io.spectra.columns import csv_file
from jaxsee.io.spectra.creme96 import let_file
from jaxsee.spectra import LetSpectrum, Spectrum


def spectrum_file(spectrum: Spectrum | None, path: PathLike) -> bytes:
    suffix = Path(path).suffix.lower()
    if not isinstance(spectrum, Spectrum):
        raise JaxseeError(f"{path}: there is no such spectrum to write.", code="spectrum-missing")
    if suffix == ".let" and isinstance(spectrum, LetSpectrum):
        return let_file(spectrum)
    if suffix != ".csv":
        raise JaxseeError(
            f"{path}: a spectrum is written as .csv, or for ions also as .LET.",
            code="output-format",
        )
    return csv_file(spectrum)


def write_spectrum(spectrum: Spectrum, path: PathLike) -> None:
    """Write a spectrum to a file, whole or not at all. jaxsee reads it back.

    Args:
        spectrum: A LET or a proton spectrum.
        path: A name that ends in ``.csv``, or for a LET spectrum in CREME96's layout, ``.LET``.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> see.write_spectrum(space.ions, "geo.LET")
        >>> print(f"{see.read_let_spectrum('geo.LET').integral(10) / space.ions.integral(10):.2f}")
        1.00
    """
    write_files({path: spectrum_file(spectrum, path)})
