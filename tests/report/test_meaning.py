"""Tests of meaning: plant a direction, and read it back from each kind of sentence and figure, both ways."""

import re
from html import unescape

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

from plaidcli import RunOptions, ShaveOptions, apply_result, shave_genes
from plaidcli.report import applied
from plaidcli.report.kit.colours import BLUE, VERMILION
from plaidcli.report.kit.session import drawing_style
from plaidcli.report.kit.traits import trait_charts, trait_overview
from plaidcli.report.page import render_page
from plaidcli.report.plaid.programs import program_map
from plaidcli.report.plaid.view import PlaidView
from plaidcli.report.shaving.survival import survival_curves
from plaidcli.report.shaving.view import ShavingView
from plaidcli.results.queries import leading_findings
from tests.engines.plaid.fitting import annotated, fitted
from tests.engines.programs.cases import activities

N = 60
ACTIVITY, NOISE = np.random.default_rng(0).standard_normal((2, N))
GENES = {"symbol": [f"UP{k}" for k in range(20)] + [f"DOWN{k}" for k in range(6)] + [f"X{k}" for k in range(174)]}
SURVIVAL = {"survival_time": "days", "survival_event": "died"}
both_ways = pytest.mark.parametrize("sign", [1, -1])


def study(activity=ACTIVITY, **columns):
    values = np.random.default_rng(1).standard_normal((200, len(activity)))
    values[:20] += 3 * activity
    values[20:26] -= 3 * activity
    return annotated(values, GENES, **columns)


def follow_up(sign):
    return {"days": np.exp(-sign * ACTIVITY + NOISE / 2).round(3), "died": np.arange(N) % 5 > 0}


def finding(result):
    return result.report["result"]["findings"][0]["text"]


def page_text(result):
    view = (PlaidView if result.method == "plaid" else ShavingView)(result)
    main = render_page(view, [], None).decode().partition("<main")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", main)).split())


def charts(result):
    with drawing_style():
        (overview,), (own,) = (
            trait_overview(result, "program"),
            trait_charts(result, "program", 1, activities(result)[0], ""),
        )
    return overview.figure.axes[0], own.figure.axes


def dot_colour(overview):
    return to_hex(overview.collections[0].get_edgecolor()[0]).upper()


def time_to_half(chart, group):
    (line,) = (line for line in chart.lines if line.get_label().startswith(group))
    return line.get_xdata()[np.argmax(line.get_ydata() < 0.5)]


def test_up_genes_rise_with_the_activity_and_down_genes_fall():
    result = fitted(study(), max_layers=2)
    assert re.search(r"Up: (UP\d+, ){4}UP\d+ and 15 more\. Down: (DOWN\d+, ){4}DOWN\d+ and 1 more\.$", finding(result))
    assert np.corrcoef(activities(result)[0], ACTIVITY)[0, 1] > 0.95
    with drawing_style():
        texts = [text.get_text() for text in program_map(PlaidView(result), 1).figure.findobj(Text)]
    assert "Program 1, a gradient: 20 genes up and 6 down" in texts


@both_ways
def test_a_number(sign):
    result, word = (
        fitted(study(age=(50 + 9 * sign * ACTIVITY + NOISE).round(1)), max_layers=2),
        {1: "higher", -1: "lower"}[sign],
    )
    assert f"goes with {word} age (r = {'-' * (sign < 0)}0.9" in finding(result)
    assert f"{word} age (q = " in page_text(result)
    overview, (scatter,) = charts(result)
    assert dot_colour(overview) == (VERMILION if sign > 0 else BLUE)
    assert sign * np.corrcoef(*scatter.lines[0].get_data())[0, 1] > 0.9


@both_ways
def test_two_groups(sign):
    result, high = (
        fitted(study(kind=np.where(sign * ACTIVITY + NOISE / 2 > 0, "b", "a")), max_layers=2),
        {1: "b", -1: "a"}[sign],
    )
    assert f"goes with kind = {high} (q = " in finding(result)
    overview, (strips,) = charts(result)
    assert [tick.get_text() for tick in overview.get_yticklabels()] == [f"kind = {high}"]
    bars = dict(zip((tick.get_text() for tick in strips.get_xticklabels()), strips.lines[::2], strict=True))
    assert max(bars, key=lambda level: bars[level].get_ydata()[0]) == high


@both_ways
def test_one_of_several_levels_is_named_apart_from_the_q_value_of_its_column(sign):
    kind = np.where(sign * ACTIVITY > 0.8, "odd", np.resize(["a", "b", "c"], N))
    result, word = fitted(study(kind=kind), max_layers=2), {1: "highest", -1: "lowest"}[sign]
    assert re.search(rf"differs by kind \(q = \S+\), {word} in odd\.", finding(result))
    assert dot_colour(charts(result)[0]) == (VERMILION if sign > 0 else BLUE)


@both_ways
def test_survival(sign):
    result, word = fitted(study(**follow_up(sign)), max_layers=2, **SURVIVAL), {1: "shorter", -1: "longer"}[sign]
    ratio = re.search(rf"goes with {word} survival \(hazard ratio (\S+) per SD", finding(result))[1]
    assert sign * np.log(float(ratio)) > 1 and f"{word} survival (q = " in page_text(result)
    overview, (curves,) = charts(result)
    assert dot_colour(overview) == (VERMILION if sign > 0 else BLUE)
    assert sign * (time_to_half(curves, "Lower half") - time_to_half(curves, "Upper half")) > 0


@both_ways
def test_survival_in_shaving_and_in_new_samples(sign):
    options = ShaveOptions(clusters=1, permutations=0, size=26, outcome_permutations=19, **SURVIVAL)
    result = shave_genes(study(**follow_up(sign)), options, RunOptions(jobs=1))
    deadly = {1: "UP", -1: "DOWN"}[sign]
    assert re.search(rf"goes with shorter survival \(p_outcome = 0.05\)\. Up: {deadly}", finding(result))
    assert "A high score goes with shorter survival." in " ".join(result.report["result"]["summary"])
    with drawing_style():
        (curves,) = survival_curves(ShavingView(result), 1).figure.axes
    assert time_to_half(curves, "High") < time_to_half(curves, "Low")
    assert "goes with longer survival" in finding(apply_result(result, study(**follow_up(-sign))))


@pytest.mark.parametrize(("option", "words"), [("classes", "the class '1'"), ("outcome", "higher 'x'")])
@both_ways
def test_the_outcome_of_shaving(sign, option, words):
    options = ShaveOptions(clusters=1, permutations=0, size=26, outcome_permutations=19, **{option: "x"})
    result = shave_genes(study(x=1 * (sign * ACTIVITY > 0)), options, RunOptions(jobs=1))
    assert f"A high score goes with {words}." in " ".join(result.report["result"]["summary"])
    assert f"goes with x = 1 (p_outcome = 0.05). Up: {'UP' if sign > 0 else 'DOWN'}" in finding(result)


def test_a_cluster_of_noise_goes_with_its_outcome_nowhere_on_the_page():
    options = ShaveOptions(clusters=1, permutations=0, size=26, outcome_permutations=19, classes="kind", supervision=1)
    result = shave_genes(study(0 * ACTIVITY, kind=["a", "b"] * 30), options, RunOptions(jobs=1))
    assert result["traits"]["explained"].item() > 0.5 and "kind = " not in page_text(result)


@both_ways
def test_a_layer(sign):
    values = np.random.default_rng(0).standard_normal((200, 30))
    values[:25, :6] += 5 * sign
    result, word = fitted(values, max_layers=1), {1: "up", -1: "down"}[sign]
    assert f"Layer 1 has 25 genes {word} in 6 samples" in result.report["result"]["summary"][0]
    assert f"25 genes in 6 samples, {word} by" in page_text(result)


def test_a_small_study_names_its_treatment_first_with_its_odds_and_denies_nothing():
    treated, rng = np.arange(7) < 3, np.random.default_rng(0)
    values = rng.standard_normal((600, 7)) / 2
    values[:40] += 4 * treated
    values[40:140] += 5 * (np.arange(7) % 2)
    values[140:170] += 3 * np.array([1, 0, -1, 0, 1, -1, 0])
    result = fitted(annotated(values, drug=np.where(treated, "yes", "no"), batch=np.arange(7) % 2))
    texts = [each["text"] for each in leading_findings(result)]
    assert "is highest in exactly the 3 samples with drug = yes, as 1 labelling in 35 would be." in texts[0]
    assert "may be technical" in texts[-1] and not any("no tested trait" in text for text in texts)


def test_findings_open_with_the_largest_effect_and_not_the_smallest_q_value():
    rng, many, few = np.random.default_rng(0), np.arange(300) % 2, np.arange(300) < 12
    values = rng.standard_normal((400, 300))
    values[:30] += 2 * many + 1.5 * rng.standard_normal(300)
    values[30:60] += 8 * (few & (np.arange(300) > 0))  # one exception, or the split would get its exact odds
    result = fitted(annotated(values, sex=many, mutant=few), max_layers=4)
    q_values = result["traits"].query("of == 'program'").groupby("trait")["q_value"].min()
    assert q_values["sex"] < q_values["mutant"] and "mutant" in leading_findings(result)[0]["text"]


def test_the_bars_of_new_samples_have_the_colour_of_their_verdict():
    result = fitted(study(), max_layers=2)
    for strength, verdict in ((1, "Holds"), (0.22, "Weaker"), (0, "Absent")):
        with drawing_style():
            chart = next(applied.plots(apply_result(result, study(strength * NOISE)), "program", [])).figure.axes[0]
        assert [bars.get_label() for bars in chart.containers] == [verdict]
