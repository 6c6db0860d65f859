"""The files that a command writes."""

from collections.abc import Sequence

from jaxsee import jobs
from jaxsee.io.files import InputFile, check_outputs

# The name of a flag, and the path that it was given.
Target = tuple[str, str]


def check_targets(targets: Sequence[Target], request: jobs.Request) -> None:
    """Before the work, not after it."""
    for flag, path in targets:
        if flag == "plot":
            from jaxsee.report.figures import image_format

            image_format(path)
        elif flag == "report":
            from jaxsee.report.outputs import report_format

            report_format(path)
    inputs = [value.name for _, value in request if isinstance(value, InputFile)]
    check_outputs([path for _, path in targets], inputs)


def content(result: jobs.Result, flag: str, path: str) -> bytes:
    if flag == "report" and isinstance(result, jobs.AssessResult):
        from jaxsee.report.outputs import report_format

        return result.report(report_format(path))
    if flag != "plot" and isinstance(result, jobs.EnvironmentResult):
        return result.spectrum_file("ions" if flag == "out" else "protons", path)
    from jaxsee.report.figures import image_bytes, image_format

    return image_bytes(result.figure(), image_format(path))
