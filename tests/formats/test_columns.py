"""How a column of annotations is taken: as numbers, groups, dates or survival."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError
from plaidcli.formats.sheets.columns import Kind, named_column, read_column
from plaidcli.formats.sheets.survival import advise_survival, read_survival
from tests.files import as_frame

AGES = [58, 41, 77, 63, 50, 69, 45, 82]
DAYS = [179, 875, 1969, 74, 732, 1515, 306, 12]
DEAD = np.array([1, 0, 0, 1, 1, 0, 1, 0], bool)


def column(cells, name="x", **keywords):
    return read_column(name, np.array(list(map(str, cells)), object), **keywords)


def study(decimal=None, **columns):
    frame = as_frame(np.ones((3, len(next(iter(columns.values()))))))
    return read_matrix(frame, samples=pd.DataFrame(columns, frame.columns).astype(str), decimal=decimal)


@pytest.mark.parametrize(
    ("name", "cells", "numbers"),
    [
        *((name, AGES, AGES) for name in ("age_at_index", "mitotic_index", "days_on_study", "age_at_sample")),
        *(("x", [form.format(n) for n in AGES], AGES) for form in ("{} years", "{}%", "{} %", "{}y", "{} kg/m2")),
        *(("x", [f"{n}{unit}" for n in AGES], AGES) for unit in ("mmHg", "U/L", "Years", " pack years", " 10^9/L")),
        ("x", [*AGES, "<LOD", "BLQ", "90 or older", "less than 5"], [*AGES, 5, 5, 90, 5]),
        ("purity", ["60%", "80%", "90%"] * 3, [60, 80, 90] * 3),
        ("x", ["1 year", "2 Years", "7 yrs"], [1, 2, 7]),
        ("x", ["<3.3", "4.8", "< 3.3", "≥9", ">89", "90+", "-2"], [3.3, 4.8, 3.3, 9, 89, 90, -2]),
        ("x", [f"{n:,}" for n in DAYS], DAYS),
        ("x", [f"{n:,} days".replace(",", ".") for n in DAYS], DAYS),
        ("x", ["1,033", "2,500,100", "7"], [1033, 2500100, 7]),
        ("x", ["1,033", "2,5", "7"], [1.033, 2.5, 7]),
        ("x", ["1.033", "2.125", "7"], [1.033, 2.125, 7]),
        ("NO", [0.2, 0.7, 1.3], [0.2, 0.7, 1.3]),
        ("age", [*range(30, 60)] * 4, [*range(30, 60)] * 4),
        ("sbp", [*range(100, 160, 2)] * 2, [*range(100, 160, 2)] * 2),
    ],
)
def test_numbers(name, cells, numbers):
    read = column(cells, name)
    assert read.kind is Kind.NUMBER and read.numbers.tolist() == numbers


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("x", [101] * 4 + [205] * 4 + [422]),
        ("seurat_clusters", [*range(20), *range(19), *range(19)]),
        ("plate", [*range(300, 330), *range(300, 328), *range(300, 328)]),
        ("x", [*range(1, 21)] * 3),
        ("patient_id", AGES),
        ("x", ["<50", ">=50", "<50"]),
        ("x", ["0.5 mg", "1 mg", "2 mg"] * 2),
        ("x", ["30 min", "2 h", "8 h"]),
        ("x", ["4T1", "293T", "3T3"]),
        ("x", ["None", "normal", "Na", "-", "ND"]),
        ("x", ["None", "None", 5, 5]),
        ("x", ["control", 1, 2, 5, 10, 20, 50] * 3),
        ("x", ["2020-01-05", "2020-03-01"] * 2),
        ("x", ["03/04/2020", "05/06/2020", "07/01/2020"]),
    ],
)
def test_groups(name, cells):
    read = column(cells, name)
    assert read.kind is Kind.GROUPS and read.levels[read.codes].tolist() == list(map(str, cells))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT10:30:00", "%d.%m.%Y", "%m/%d/%Y", "%d%b%Y", "%b %d %Y"])
def test_dates(form):
    days = [date(2021, 3, 4), date(2019, 12, 31), date(2020, 2, 29)]
    read = column([day.strftime(form) for day in days])
    assert read.kind is Kind.DATE and read.numbers.tolist() == [(day - date(1970, 1, 1)).days for day in days]


@pytest.mark.parametrize("word", ["Unknown", "[Discrepancy]", "[Not Available]", "'--", "not reported", "NA", "."])
@pytest.mark.parametrize("cells", [AGES, list("aabb")])
def test_a_word_for_unknown_is_an_empty_cell(word, cells):
    read, empty = column([word, *cells]), column(["", *cells])
    assert (read.describe(), read.labels.tolist()) == (empty.describe(), empty.labels.tolist())
    assert read.unknown.tolist() == [True] + [False] * len(cells)


def test_a_stray_word_is_unknown_and_is_refused_where_the_column_is_named():
    assert column([*AGES, "refused"]).describe() == "numbers from 41 to 82, 1 unknown (such as 'refused')"
    with pytest.raises(DataError, match=r"--adjust.*'refused'.*--missing"):
        named_column(study(age=[*AGES, "refused"]), "age", "--adjust")


@pytest.mark.parametrize(("form", "odd"), [("{} years", "6 months"), ("{}.5", "6,5")])
def test_a_number_in_another_unit_or_notation_is_not_read_as_the_rest_are(form, odd):
    read = column([*map(form.format, AGES), odd])
    assert (read.kind, read.unread, read.unknown[-1]) == (Kind.NUMBER, [odd], True)


def test_a_value_does_not_recur_because_its_subject_does():
    cells = np.repeat(AGES, 3)
    assert column(cells).is_graded and column(cells, subjects=np.arange(24) // 3).kind is Kind.NUMBER


def test_a_kind_can_be_asked_for_or_declared():
    matrix = study(dose=["10", "2.0", "2", "10"], age=AGES[:4])
    assert named_column(matrix, "dose", "--x").levels.tolist() == ["2.0", "10"]
    assert named_column(matrix, "dose:number", "--x").kind is Kind.NUMBER
    assert named_column(matrix, "age:groups", "--x").kind is column(AGES, declared=True).kind is Kind.GROUPS


@pytest.mark.parametrize(
    ("cells", "by_mark"), [(["1,033", "2,500"], [1033, 1.033]), (["1.033 d", "250 d", "unknown"], [1.033, 1033])]
)
def test_a_mark_that_nothing_explains_needs_decimal(cells, by_mark):
    with pytest.raises(DataError, match="--decimal"):
        named_column(study(x=cells), "x", "--x")
    assert [named_column(study(mark, x=cells), "x", "--x").numbers[0] for mark in ("point", "comma")] == by_mark


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("status", "1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        ("status", "1:Recurred/Progressed", "0:DiseaseFree"),
        ("status", "1:Distant", "0:Dead of other cause"),
        ("status", "2:Dead", "1:Alive"),
        ("status", "Died of Disease", "Lost to follow-up"),
        ("status", "DOD", "NED"),
        ("status", "Recurrence", "None"),
        ("status", "1 - Dead", "0 - Alive"),
        ("status", "Progressive disease", "No evidence of disease"),
        ("status", "uncensored", "censored"),
        ("status", "non-survivor", "survivor"),
        ("status", "Deceased", "Not deceased"),
        ("status", "2", "1"),
        ("CENSOR", "N", "Y"),
        ("OSCNSR", "0", "1"),
        ("survived", "0", "1"),
        ("progression_free", "no", "yes"),
        ("censor", "1", "0"),
        ("CNSR", "0", "2"),
        ("is_censored", "FALSE", "TRUE"),
        ("alive", "no", "yes"),
    ],
)
def test_events(name, event, censored):
    read = read_survival(study(time=DAYS, **{name: np.where(DEAD, event, censored)}), "time", name)
    assert read.events.tolist() == DEAD.tolist() and not read.unknown.any()
    assert [name in warning for warning in read.warnings] == [True] * (name != "status")


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("status (1=dead, 2=alive)", 1, 2),
        ("status (alive=1; dead=0)", 0, 1),
        ("status [1=censored]", 0, 1),
        ("drfs_1_event_0_censored", 1, 0),
        ("dss_status", "Died of Disease", "Died of Other Causes"),
    ],
)
def test_a_name_can_explain_the_events(name, event, censored):
    read = read_survival(study(time=DAYS, **{name: np.where(DEAD, event, censored)}), "time", name)
    assert read.events.tolist() == DEAD.tolist() and not read.warnings


@pytest.mark.parametrize(
    "times",
    [
        {"days_to_death": np.where(DEAD, DAYS, 0), "days_to_last_seen": np.where(DEAD, 0, DAYS)},
        {"DTHDY": np.where(DEAD, DAYS, ""), "LSTALVDY": np.where(DEAD, "", DAYS)},
        {"daystodeath": np.where(DEAD, DAYS, ""), "weeks_to_last_visit": np.where(DEAD, "", np.divide(DAYS, 7))},
        {
            "days_from_diagnosis_to_death": np.where(DEAD, DAYS, ""),
            "days_to_last_known_alive": ["", DAYS[1], *[""] * 6],
            "days_to_last_follow_up": np.where(DEAD, "", [0, "", *DAYS[2:]]),
        },
        {"time": AGES, "followup_days": AGES, "survival_days": DAYS},
    ],
)
def test_the_advice_gives_every_sample_its_own_time(times):
    matrix = study(status=[0, 1] * 4, vital_status=DEAD * 1, **times)
    advice = advise_survival(matrix)[0]
    read = read_survival(matrix, advice.time, advice.event)
    assert read.times == pytest.approx(DAYS) and read.events.tolist() == DEAD.tolist()


def test_a_rare_negative_time_is_unknown_with_a_warning():
    read = read_survival(study(time=[-7, *range(1, 50)], event=[0, 1] * 25), "time", "event")
    assert np.flatnonzero(read.unknown).tolist() == [0]
    assert [doubt.code for doubt in read.warnings] == ["survival_negative"]


GDC = {
    "days_to_birth": np.multiply(AGES, -365),
    "year_of_death": np.where(DEAD, np.add(AGES, 1930), "'--"),
    "days_to_death": np.where(DEAD, DAYS, "'--"),
    "days_to_last_follow_up": np.where(DEAD, ["5", *["'--"] * 7], DAYS),
    "vital_status": np.where(DEAD, "Dead", "Alive"),
}
BOTH = "days_to_death,days_to_last_follow_up"


def test_the_first_time_that_has_a_value_counts():
    read = read_survival(study(**GDC), BOTH, "vital_status")
    assert read.times.tolist() == DAYS and not read.warnings


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ("days_to_death", f"4 of the 4 censored samples have no time.*{BOTH}"),
        ("days_to_last_follow_up", "3 of the 4 events have no time"),
        ("days_to_last_follow_up,days_to_death", "Name that column first"),
    ],
)
def test_times_that_would_bias_survival_get_a_warning(time, words):
    assert pd.Series(read_survival(study(**GDC), time, "vital_status").warnings).str.contains(words).tolist() == [True]


def test_an_event_column_that_is_empty_for_the_censored_gets_a_warning():
    read = read_survival(study(time=DAYS, death=np.where(DEAD, "1", "")), "time", "death")
    assert "no censored samples" in read.warnings[0]


@pytest.mark.parametrize(
    ("times", "events", "advice"),
    [
        (
            "DAYS_LAST_FOLLOWUP PFS_MONTHS OS_MONTHS",
            "PFS_STATUS OS_STATUS",
            "OS_MONTHS OS_STATUS PFS_MONTHS PFS_STATUS",
        ),
        ("DSS.time OS.time", "OS DSS", "OS.time OS DSS.time DSS"),
        (
            "Disease_Free_Months",
            "Disease_specific_status Disease_Free_Status",
            "Disease_Free_Months Disease_Free_Status",
        ),
        ("ostime", "oscens", "ostime oscens"),
        ("os.mos:ch1", "os.stat:ch1", "os.mos:ch1 os.stat:ch1"),
        ("PFS_MONTHS", "status", "PFS_MONTHS status"),
        ("PFS_MONTHS", "status PFS_STATUS", "PFS_MONTHS PFS_STATUS"),
        ("AGE AVAL", "CNSR", "AVAL CNSR"),
        ("futime", "er_status fustat", "futime fustat"),
        ("PFS_MONTHS days_to_birth days_to_collection", "OS_STATUS", ""),
    ],
)
def test_the_advice_pairs_the_columns_of_one_end_point(times, events, advice):
    matrix = study(**dict.fromkeys(times.split(), DAYS), **dict.fromkeys(events.split(), DEAD * 1))
    assert " ".join(f"{each.time} {each.event}" for each in advise_survival(matrix)) == advice


def test_the_time_of_death_is_advised_only_with_that_of_the_living():
    assert [(each.time, each.event) for each in advise_survival(study(**GDC))] == [(BOTH, "vital_status")]
    assert not advise_survival(study(**{name: GDC[name] for name in GDC if "follow" not in name}))
