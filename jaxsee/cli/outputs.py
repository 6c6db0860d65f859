"""The files that a command writes."""

from collections.abc import Sequence

from jaxsee import jobs
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile, check_outputs
from jaxsee.jobs.values import several

# The name of a flag, and the path that it was given.
Target = tuple[str, str]


def check_targets(targets: Sequence[Target], request: jobs.Request) -> None:
    """Before the work, not after it."""
    for flag, path in targets:
        is_a_table = flag == "review_out" or isinstance(request, jobs.TrackRequest)
        if flag == "plot":
            from jaxsee.report.figures import image_format

            image_format(path)
        elif flag == "report":
            from jaxsee.report.outputs import report_format

            report_format(path)
        elif flag == "parts_out" and not path.lower().endswith(".csv"):
            raise JaxseeError(f"{path}: a parts list is written as .csv.", code="output-format")
        elif flag == "mission_out" and not path.lower().endswith(".toml"):
            raise JaxseeError(f"{path}: a mission is written as .toml.", code="output-format")
        elif is_a_table and not path.lower().endswith(".csv"):
            raise JaxseeError(f"{path}: this table is written as .csv.", code="output-format")
    values = (one for _, value in request for one in several(value))
    inputs = [value.name for value in values if isinstance(value, InputFile)]
    check_outputs([path for _, path in targets], inputs)


def content(result: jobs.Result, flag: str, path: str) -> bytes:
    if flag == "report" and isinstance(result, jobs.AssessResult):
        from jaxsee.report.outputs import report_format

        return result.report(report_format(path))
    if flag == "review_out" and isinstance(result, jobs.AssessResult):
        return result.review_table()
    if flag == "parts_out" and isinstance(result, jobs.AssessResult):
        return result.parts_table()
    if flag == "mission_out" and isinstance(result, jobs.BudgetResult):
        return result.mission_file(path)
    if flag != "plot" and isinstance(result, jobs.EnvironmentResult):
        return result.spectrum_file("ions" if flag == "out" else "protons", path)
    if flag != "plot" and isinstance(result, jobs.TrackResult):
        return result.track_table() if flag == "out" else result.events_table()
    from jaxsee.report.figures import image_bytes, image_format

    return image_bytes(result.figure(), image_format(path))
