import csv
import html
import io
import json
import re
import warnings

import pandas as pd
import pypdf
import pytest
from matplotlib.figure import Figure

import jaxsee as see
from jaxsee import jobs
from jaxsee.report.figures import panels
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
        part for part in (*ODD_NAMES, "<i>A&B", "Verdict: ", "Priors", "seed 0") if part not in text
    ] == []


def test_east_asian_names_have_their_glyphs_in_the_pdf_and_in_its_charts(space, tmp_path):
    name = "存储器 メモリ 메모리"
    parts = [see.Part(f"{name} ไ", "SEL", onset=10.0)]
    found = see.assess(see.Mission(parts, space, 5, see.SensitiveVolume(depth_um=1.0)))
    see.write_report(found, tmp_path / "report.pdf")
    page = pypdf.PdfReader(tmp_path / "report.pdf").pages[0]
    assert f"{name} [U+0E44]".replace(" ", "") in "".join(page.extract_text().split())
    fonts = [one.get_object() for one in page["/Resources"]["/Font"].values()]
    assert all(
        "/FontFile2" in x["/FontDescriptor"] for x in fonts if x["/BaseFont"] != "/Helvetica"
    )
    figure, (ax,) = panels(1)
    see.plot_contributions(found, ax=ax)
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO())
    assert ax.get_yticklabels()[0].get_text().startswith(name)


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


@pytest.fixture(scope="module")
def cubesat():
    return jobs.assess(jobs.AssessRequest(mission=EXAMPLES / "cubesat.toml"))


def cells_by_the_record(record):
    """The rows that each table of a report must hold, by its headings."""
    summary, statistics, split = [], [], []
    for kind in ("destructive", "recoverable", "system"):
        rates, name = record[kind], kind.replace("system", "all")
        if kind != "system":
            for key, label in {"mean": "mean", "p90": "90 %", "p95": "95 %", "p99": "99 %"}.items():
                summary.append([kind, label, rates[key], 1 / rates[key], 3 * 365.25 * rates[key]])
        sources = {"heavy ions": rates["ions"], "protons": rates["protons"], "total": rates}
        for source, one in sources.items():
            statistics.append(
                [name, source, *map(one.get, ("mean", "median", "p90", "p95", "p99"))]
            )
        split.append([name, rates["quiet_mean"], rates["solar_mean"], rates["solar_event"]["mean"]])
    destructive, recoverable = (
        [
            [*map(part.get, ("name", "effect", "quantity", "evidence")), f"{100 * part[key]:.1f}"]
            + [part["mean"], part["ions"]["mean"], part["protons"]["mean"]]
            for part in sorted(record["parts"], key=lambda part: -(part[key] or 0))
            if part["destructive"] == (key == "loss_share")
        ]
        for key in ("loss_share", "share")
    )
    means = "Mean /day|Mean of ions|Mean of protons"
    nulls = [
        [part["name"], part["effect"], part["p90"] / part["quantity"], part["poisson_bound"]]
        + [part["empirical_bound"]]
        for part in record["parts"]
        if part["poisson_bound"]
    ]
    margins = [
        [
            one["part"],
            "met",
            record["dose"]["dose_rad"] / 1000,
            one["rating_krad"],
            one["margin"],
            1.2,
        ]
        for one in record["dose"]["margins"]
    ]
    return {
        "Effects|Statistic|Events a day|Days between events|Events in the mission": summary,
        "Effects|Particles|Mean|Median|90 %|95 %|99 %": statistics,
        "Effects|Quiet time, mean|Solar particles, mean|During the event, mean": split,
        f"Part|Effect|Quantity|Evidence|Share of loss, %|{means}": destructive,
        f"Part|Effect|Quantity|Evidence|Share of mean rate, %|{means}": recoverable,
        "Null result|Effect|90 % (rests on the prior)|Poisson bound (does not)"
        "|Empirical bound (GEO)": nulls,
        "Part|Verdict|Dose, krad(Si)|Rating|Margin|Required": margins,
    }


def test_the_cells_of_both_reports_are_the_numbers_of_the_json(cubesat):
    shown = {}
    for table in re.findall(r"(?s)<table>.*?</table>", cubesat.report("html").decode()):
        headings, *rows = (
            list(map(html.unescape, re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row)))
            for row in re.findall(r"(?s)<tr>.*?</tr>", table)
        )
        shown.setdefault("|".join(headings), []).extend(rows)
    pages = pypdf.PdfReader(io.BytesIO(cubesat.report("pdf"))).pages
    printed = "".join("".join(page.extract_text() for page in pages).split())
    for headings, rows in cells_by_the_record(json.loads(cubesat.report("json"))).items():
        assert rows
        for cells, values in zip(shown[headings], rows, strict=True):
            assert "".join("".join(cells).split()) in printed
            for cell, value in zip(cells, values, strict=True):
                if isinstance(value, str | None):
                    assert cell == (value or "–")
                else:
                    close(float(cell), value, 5e-4)
