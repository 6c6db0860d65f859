import csv
import html
import json
import re

import pandas as pd
import pypdf
import pytest
from matplotlib.figure import Figure

import jaxsee as see
from tests.helpers import EXAMPLES, ODD_NAMES, close, refuses


@pytest.fixture(scope="module")
def assessment(space):
    parts = [see.Part(name, "SEL", onset=10.0 + n) for n, name in enumerate(ODD_NAMES)]
    return see.assess(
        see.Mission(parts, space, 5, see.SensitiveVolume(depth_um=1.0), name="<i>A&B")
    )


@pytest.fixture
def report(assessment, tmp_path):
    def report(kind):
        see.write_report(assessment, tmp_path / f"report.{kind}")
        return tmp_path / f"report.{kind}"

    return report


def test_the_pdf_keeps_names_as_typed(report):
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(report("pdf")).pages)
    assert [
        part
        for part in (*ODD_NAMES, "<i>A&B", "Risk class", "Priors", "seed 0")
        if part not in text
    ] == []


def test_the_page_escapes_names_and_needs_no_other_file(report):
    page = report("html").read_text("utf-8")
    assert (
        all(html.escape(name) in page for name in ODD_NAMES)
        and "<b>R" not in page
        and "<i>" not in page
    )
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', page)) == {"data:", "#"}


def test_json_and_csv_hold_the_same_figures_and_no_formula(report, assessment):
    parts = json.loads(report("json").read_text())["parts"]
    rows = list(csv.DictReader(report("csv").read_text("utf-8-sig").splitlines()))
    assert {part["name"] for part in parts} == set(ODD_NAMES)
    assert {row["name"] for row in rows} == set(ODD_NAMES) - {"=1+1"} | {"'=1+1"}
    close(
        [[part["p90"] for part in parts], [float(row["p90_per_day"]) for row in rows]],
        [[one.rates.total.p90 for one in assessment.parts]] * 2,
    )


def test_plots_and_notebook_tables_keep_names_as_text(assessment):
    ax = Figure().subplots()
    assert see.plot_contributions(assessment, ax=ax) is ax
    assert {label.get_text() for label in ax.get_yticklabels() if not label.get_parse_math()} == {
        f"{name} (SEL)" for name in ODD_NAMES
    }
    assert "&lt;b&gt;R&amp;D" in assessment._repr_html_()
    assert set(pd.DataFrame(assessment.table())["part"]) == set(ODD_NAMES)


def test_pandas_columns_in_and_the_fit_on_the_axes():
    frame = pd.read_csv(EXAMPLES / "runs.csv", comment="#").set_index("ion")
    let, tilt, fluence, events = (frame[name] for name in frame)
    fit = see.fit_weibull(let, fluence, events, tilt_deg=tilt)
    close(fit.deviance, see.fit_runs(see.read_runs(EXAMPLES / "runs.csv")).deviance)
    x, y = see.plot_fit(fit, ax=Figure().subplots()).lines[0].get_data()
    close(y, fit.curve(x), atol=1e-30)


def test_an_unknown_format(report):
    with refuses("written as .pdf"):
        report("docx")
