"""Sheets of patients, beside or in place of sheets of samples."""

import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError
from plaidcli.formats.sheets.columns import Kind, sample_columns
from plaidcli.prepare.diagnosis.inspection import inspection
from tests.formats.examples import as_lists, workbook

SAMPLES = "#Patient\tSample\tType\n#STRING\tSTRING\tSTRING\n#1\t1\t1\nPATIENT_ID\tSAMPLE_ID\tTYPE\n"
SAMPLES += "P2\tc\tprimary\nP1\ta\tprimary\nP1\tb\tnode\n"
PATIENTS = "#Patient\tAge\tWard\n#Who\tAge at entry\tWard\n#STRING\tNUMBER\tSTRING\n#1\t1\t1\nPATIENT_ID\tAGE\tWARD\n"
PATIENTS += "P2\t61\t7\nP1\t45\t9\n"
JOINED = {
    "PATIENT_ID": ["P1", "P1", "P2"],
    "TYPE": ["primary", "node", "primary"],
    "AGE": ["45", "45", "61"],
    "WARD": ["9", "9", "7"],
}


@pytest.fixture
def join(saved):
    def run(ids, *sheets, **options):
        sources = [
            sheet if isinstance(sheet, pd.DataFrame) else saved(sheet, f"sheet{at}") for at, sheet in enumerate(sheets)
        ]
        return read_matrix(pd.DataFrame(1.5, ["x", "y"], list(ids)), samples=sources, **options)

    return run


@pytest.mark.parametrize("sheets", [(SAMPLES, PATIENTS), (PATIENTS, SAMPLES)], ids=["samples first", "patients first"])
def test_patients_join_through_the_sheet_of_samples(join, sheets):
    matrix = join("abc", *sheets)
    assert as_lists(matrix.sample_annotations) == JOINED and not matrix.warnings
    assert matrix.reading["sample_sheet_join"]["id_column"] == "SAMPLE_ID"
    assert [each["join"]["id_column"] for each in matrix.reading["further_sample_sheets"]] == ["PATIENT_ID"]
    assert [sample_columns(matrix)[name].kind for name in ("AGE", "WARD")] == [Kind.NUMBER, Kind.GROUPS]


def test_the_worksheet_of_the_patients_is_found(join):
    book = workbook(notes=[["about", "this"]], people=[["Cohort A"], ["donor", "AGE"], ["P1", 45], ["P2", 61]])
    assert join("abc", SAMPLES, book).sample_annotations["AGE"].tolist() == JOINED["AGE"]


def test_numbered_patients_are_not_taken_for_numbered_samples(join):
    matrix = join("123", "sample,patient\n1,3\n2,3\n3,1\n", "patient,age\n1,40\n2,50\n3,60\n")
    assert matrix.sample_annotations["age"].tolist() == ["60", "60", "40"]


@pytest.mark.parametrize(
    "second", [PATIENTS.replace("P2\t61\t7\n", ""), "sample,TYPE\nu,node\nv,primary\nw,primary\n", "n,x\n1,u\n2,v\n"]
)
def test_a_second_sheet_that_does_not_fit_is_refused(join, second):
    with pytest.raises(DataError, match="sheet1: The sample sheet lacks"):
        join("abc", "sample,PATIENT_ID,TYPE,dose\na,P1,node,1\nb,P1,primary,2\nc,P2,node,1\n", second)


def test_two_sheets_that_differ_in_a_column_both_keep_it(join):
    matrix = join("ab", "id,sex,age\na,f,1\nb,m,2\n", "id,sex,age\nb,m,4\na,f,3\n")
    assert as_lists(matrix.sample_annotations) == {"sex": ["f", "m"], "age": ["1", "2"], "age_2": ["3", "4"]}
    assert "'age_2'" in matrix.warnings[0]


def test_the_command_joins_every_sheet(plaidcli, saved):
    sheets = "--samples", saved(SAMPLES, "samples.txt"), "--samples", saved(PATIENTS, "patients.txt")
    done = plaidcli("convert", saved("gene,a,b,c\nx,1,2,3\ny,4,5,6\n"), "-", *sheets, "--where", "AGE=45")
    assert done.stdout.split() == ["gene", "a", "b", "x", "1", "2", "y", "4", "5"]


ONE, TWO = "TCGA-AB-0001", "TCGA-AB-0002"


@pytest.mark.parametrize(
    ("ids", "sheet", "subjects"),
    [
        ([f"{ONE}-01A-11R", f"{ONE}-11B", f"{TWO}-06"], f"sample,age\n{TWO},61\n{ONE},45\n", "patient"),
        ([f"{ONE}-01A", f"{ONE}-11B", f"{TWO}-01A"], f"id,age\n{TWO}-01,61\n{ONE}-01,45\n{ONE}-11,45\n", "patient"),
        (["TCGA.AB.0001.01", "TCGA.AB.0001.11", "TCGA.AB.0002.01"], f"case_id,age\n{TWO},61\n{ONE},45\n", "case_id"),
        ([f"{ONE}-01B", f"{ONE}-11A", f"{TWO}-01A"], f"id,age\n{TWO}-01A,61\n{ONE}-01A,45\n{ONE}-11A,45\n", "patient"),
        ([ONE, f"{ONE}-11", f"{TWO}-01"], f"id,age\n{TWO},61\n{ONE},45\n", "patient"),
        (["P1T", "P1N", "P10T"], "donor,age\nP10,61\nP1,45\n", "donor"),
        (["1_T", "1_N", "10_T"], "donor,age\n10,61\n1,45\n", "donor"),
    ],
)
def test_barcodes_join_their_patients_who_become_the_subjects(join, ids, sheet, subjects):
    annotations = as_lists(join(ids, sheet).sample_annotations)
    assert annotations["age"] == JOINED["AGE"]
    assert annotations[subjects][0] == annotations[subjects][1] != annotations[subjects][2]


def test_patients_join_a_sheet_of_barcodes(join):
    matrix = join([ONE, TWO], f"sample,age,type\n{TWO}-06,61,node\n{ONE}-01A,45,tumour\n{ONE}-11A,45,normal\n")
    assert as_lists(matrix.sample_annotations) == {"age": ["45", "61"]} and "'type'" in matrix.warnings[0]


@pytest.mark.parametrize("sheet", ["sample,patient,day\nP1_a,P1,0\nP2_a,P2,0\n", "sample,day\nP1,0\nP2_a,0\nP1_a,3\n"])
def test_a_sample_that_the_sheet_lacks_does_not_borrow_the_row_of_another(join, sheet):
    with pytest.raises(DataError, match=r"lacks 1 sample.*'P1_b'"):
        join(["P1_a", "P1_b", "P2_a"], sheet)


def test_rows_for_treatments_keep_what_agrees(join):
    rows = "a,Dead,radiation,12\na,Dead,drug,'--\nb,Alive,drug,30\nb,Alive,drug,30\n"
    matrix = join("ba", "case_submitter_id,status,treatment,days\n" + rows)
    assert as_lists(matrix.sample_annotations) == {"status": ["Alive", "Dead"], "days": ["30", "12"]}
    assert [(doubt.code, "'treatment'" in doubt) for doubt in matrix.warnings] == [("sheet_rows_differ", True)]


def test_where_chooses_among_the_rows_of_a_patient(join):
    sheet = "USUBJID,PARAMCD,AVAL\na,PFS,3\na,OS,9\nb,OS,7\nb,PFS,2\nc,PFS,4\nc,TTP,5\n"
    matrix = join("abc", sheet, where=["PARAMCD=OS"])
    assert dict(zip(matrix.samples, matrix.sample_annotations["AVAL"], strict=True)) == {"a": "9", "b": "7"}
    with pytest.raises(DataError, match="--where"):
        join("abc", sheet)


def test_inspect_counts_a_patients_value_once(join):
    rows = [f"{sample},P{at // 2},{40 + 7 * (at // 2)}\n" for at, sample in enumerate("abcdefgh")]
    seen = inspection(join("abcdefgh", "sample,patient,age\n" + "".join(rows)))
    assert [column["kind"] for column in seen["sample_columns"]] == ["groups", "number"]


def test_thousands_stay_thousands_between_semicolons(join):
    matrix = join("abcd", "id;days\na;179\nb;875\nc;1,969\nd;306\n")
    assert sample_columns(matrix)["days"].numbers.tolist() == [179, 875, 1969, 306]


def test_a_sheet_joins_by_a_second_column_of_ids_in_the_matrix(read, saved):
    table, sheet = "run,model,g1,g2\nr1,m1,1.5,2\nr2,m2,3,4\nr3,m3,5,6\n", saved("id,age\nm3,3\nm2,2\nm1,1\n", "sheet")
    assert read(table, samples=sheet, transpose=True).sample_annotations["age"].tolist() == ["1", "2", "3"]
    with pytest.raises(DataError, match="--transpose"):
        read(table, samples=sheet)


def test_categories_are_declared_in_a_frame_and_in_parquet(join):
    sheet = pd.DataFrame({"x": pd.Categorical(["7", "3", "5"]), "y": [7, 3, 5]}, list("abc"))
    assert join("abc", sheet).declared_groups == join("abc", sheet.to_parquet()).declared_groups == {"x"}


def test_numbers_that_can_be_read_in_two_ways_draw_a_warning(join):
    (doubt,) = join("ab", "id\treads\na\t1,033\nb\t2,500\n").warnings
    assert doubt.code == "sheet_numbers_unclear" and "'reads'" in doubt
