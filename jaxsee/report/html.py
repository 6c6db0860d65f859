"""The report as one HTML file that needs no other."""

import base64
from importlib import resources

import jinja2
from matplotlib.figure import Figure

from jaxsee.report.document import RISK_COLOURS, Document
from jaxsee.report.figures import image_bytes


def _data_address(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(image_bytes(figure, "png", 170)).decode()


def render(document: Document) -> bytes:
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(
        document=document, risk_colour=RISK_COLOURS[document.risk], data_address=_data_address
    )
    return page.encode("utf-8", "replace")
