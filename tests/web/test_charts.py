import json

import numpy as np
import pytest

import jaxsee as see
from jaxsee._core.caches.memory import Memory, remembered
from jaxsee.report.curve_plots import log_histogram, paired_bars
from jaxsee.web.charts import chart_of
from tests.helpers import close


def drawn(paint):
    figure = json.loads(chart_of(paint).figure)
    return {trace["name"]: trace for trace in figure["data"]}, figure["layout"]


def test_runs_keep_their_places_and_their_limits():
    runs = see.Runs([5, 20, 60], [1e6, 1e6, 2e6], [0, 30, 100])
    traces, layout = drawn(lambda ax: see.plot_fit(runs, ax=ax))
    points, limit = traces["runs, 95 % interval"], traces["no events: upper limit"]
    close([points["x"], points["y"]], [[20, 60], [3e-5, 5e-5]])
    close(limit["y"], runs.cross_sections()[2][:1], 1e-5)
    assert layout["yaxis"]["type"] == "log" and limit["marker"]["symbol"] == "triangle-down"


def test_a_line_across_the_plot_spans_its_axis():
    def paint(ax):
        ax.set(yscale="log", xlim=(2, 9), ylim=(1e-3, 10))
        ax.axvline(4, label="up")
        ax.axhline(0.5, label="along")

    traces, layout = drawn(paint)
    assert (traces["up"]["x"], traces["up"]["y"]) == ([4, 4], [1e-3, 10])
    assert (traces["along"]["x"], traces["along"]["y"]) == ([2, 9], [0.5, 0.5])
    assert traces["up"]["line"]["dash"] != traces["along"]["line"]["dash"]
    close(layout["yaxis"]["range"], [-3, 1])


def test_bars_differ_by_more_than_colour_and_their_names_stay_text():
    traces, layout = drawn(lambda ax: paired_bars(ax, ["<b>R&D", "B"], [1.0, 2.0], [3.0, 4.0]))
    ions, protons = traces["heavy ions"], traces["protons"]
    assert (ions["x"], protons["x"]) == ([1, 2], [3, 4])
    assert ions["marker"]["pattern"] != protons["marker"]["pattern"]
    assert layout["yaxis"]["ticktext"] == ["&lt;b&gt;R&amp;D", "B"]


def test_a_histogram_holds_every_positive_sample():
    rates = np.append(np.geomspace(1e-6, 1e-2, 750), np.zeros(250))
    traces, _ = drawn(lambda ax: log_histogram(ax, rates, label="all"))
    close(sum(traces["all"]["y"]) / 2, 75, 1e-5)


def test_what_a_chart_cannot_show_is_not_left_out_in_silence():
    with pytest.raises(NotImplementedError, match="QuadMesh"):
        chart_of(lambda ax: ax.pcolormesh(np.eye(2)))


def test_a_result_is_remembered_by_the_content_of_its_arguments_and_only_on_request(monkeypatch):
    calls = []
    double = remembered(lambda values: calls.append(1) or 2 * values)
    with Memory().in_use():
        found = [double(np.array(values)).tolist() for values in ([1.0], [1.0], [2.0], [1.0])]
        assert (found, len(calls)) == ([[2], [2], [4], [2]], 2)
        monkeypatch.setattr("jaxsee._core.caches.memory._MOST_BYTES", 8)
        double(np.array([3.0])), double(np.array([1.0]))
    assert len(calls) == 4
    double(np.array([1.0]))
    assert len(calls) == 5
