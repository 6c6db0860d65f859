"""The report as one HTML file that needs no other."""

import base64
from importlib import resources

import jinja2
from matplotlib.figure import Figure

from jaxsee.report.blocks import RISK_COLOURS
from jaxsee.report.figures import image_bytes
from jaxsee.report.sections import SUBTITLE, sections_on_paper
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
        risk=found.risk_class,
        risk_colour=RISK_COLOURS[found.risk_class],
        data_address=_data_address,
    )
    return page.encode("utf-8", "replace")
