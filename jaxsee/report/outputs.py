"""The report of an assessment, in the format that a file's name asks for."""

import hashlib
from pathlib import Path

from jaxsee._core.checks import check_type
from jaxsee.errors import JaxseeError
from jaxsee.io.files import PathLike, write_files
from jaxsee.report.json_data import json_text
from jaxsee.report.records import assessment_record, parts_csv
from jaxsee.system.results import Assessment

REPORT_FORMATS = ("pdf", "html", "htm", "json", "csv")


def report_format(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in REPORT_FORMATS:
        raise JaxseeError(
            f"{path}: a report is written as .pdf, .html, .json or .csv.", code="output-format"
        )
    return suffix


def report_bytes(assessment: Assessment, kind: str) -> bytes:
    if kind == "json":
        return (json_text(assessment_record(assessment)) + "\n").encode()
    if kind == "csv":
        return parts_csv(assessment)
    from jaxsee.report import html, pdf

    return (pdf if kind == "pdf" else html).render(assessment)


def write_report(assessment: Assessment, path: PathLike) -> None:
    """Write the report of an assessment, whole or not at all, and never over an input.

    Args:
        assessment: The result of ``assess``.
        path: A name that ends in ``.pdf``, ``.html``, ``.json`` or ``.csv``.

    Examples:
        >>> import json, pathlib
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> parts = [
        ...     see.Part("Regulator", "SEL", null_let=60.0, null_fluence=1e7),
        ...     see.Part("Sensor", "SEL", technology="SOI", die_area_cm2=0.02),
        ... ]
        >>> found = see.assess(see.Mission(parts, space, years=5, survival=0.99))
        >>> see.write_report(found, "report.json")
        >>> json.loads(pathlib.Path("report.json").read_text())["years"]
        5.0
    """
    check_type("assessment", assessment, Assessment, "the result of assess")
    kind, target = report_format(path), Path(path)
    if (
        target.is_file()
        and hashlib.sha256(target.read_bytes()).hexdigest() in assessment.mission.inputs.values()
    ):
        raise JaxseeError(
            f"{path}: this is an input of the mission, and is never overwritten.",
            code="output-is-input",
        )
    write_files({path: report_bytes(assessment, kind)})
