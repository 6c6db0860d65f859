"""The report as one HTML file that needs no other."""

import base64
from importlib import resources

import jinja2
from matplotlib.figure import Figure

from jaxsee.report.blocks import STATUS_COLOURS
from jaxsee.report.figures import image_bytes
from jaxsee.report.sections import SUBTITLE, sections_on_paper
from jaxsee.report.verdict_sections import title_block
from jaxsee.system.results import Assessment


def _data_address(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(image_bytes(figure, "png", 170)).decode()


def render(found: Assessment) -> bytes:
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(
        name=found.mission.name,
        subtitle=SUBTITLE,
        sections=sections_on_paper(found),
        title_block=title_block(found),
        verdict=found.verdict.summary,
        verdict_colour=STATUS_COLOURS[found.verdict.status],
        data_address=_data_address,
    )
    return page.encode("utf-8", "replace")
