"""Which row of a sheet belongs to which sample or gene."""

import io

import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError
from tests.formats.examples import as_lists, workbook

GROUPS = ["ctl", "ctl", "trt", "trt"]
#: A run order, and the true id, of each sample.
SHUFFLED = "1,3,trt\n2,1,ctl\n3,4,trt\n4,2,ctl\n"


@pytest.fixture
def join(saved):
    """Joins a sheet to a matrix whose samples, or genes, have these ids."""

    def run(ids, sheet, axis="samples", **options):
        table = pd.DataFrame(1.5, ["x", "y"], list(ids))
        sheet = sheet if isinstance(sheet, pd.DataFrame) else saved(sheet)
        return read_matrix(table if axis == "samples" else table.T, **{axis: sheet}, **options)

    return run


def groups(matrix):
    return list({**matrix.sample_annotations, **matrix.gene_annotations}["group"])


@pytest.mark.parametrize("axis", ["samples", "genes"])
@pytest.mark.parametrize("header", ["run_order,{}", ",{}_id", "id,{}", "chip,{}", "run,patient", "No.,mouse_id"])
def test_the_column_named_as_ids_wins(join, header, axis):
    header = header.format(axis[:-1])
    matrix = join("1234", f"{header},group\n{SHUFFLED}", axis)
    assert groups(matrix) == GROUPS
    assert matrix.reading[f"{axis[:-1]}_sheet_join"]["id_column"] == header.split(",")[1]


@pytest.mark.parametrize("header", [",tube", "chip,mouse", "time,mouse", "chip,pair_id"])
def test_columns_that_match_in_different_orders_are_refused_until_one_is_named(join, header):
    sheet = f"{header},group\n{SHUFFLED}"
    with pytest.raises(DataError, match=r"different orders.*--sheet-id"):
        join("1234", sheet)
    with pytest.raises(DataError, match=r"different orders.*'gene'"):
        join("1234", sheet, "genes")
    assert groups(join("1234", sheet, sheet_id=header.split(",")[1])) == GROUPS
    assert groups(join("1234", sheet, sheet_id="1")) == ["trt", "ctl", "trt", "ctl"]
    with pytest.raises(DataError, match="no column 'absent'"):
        join("1234", sheet, sheet_id="absent")


@pytest.mark.parametrize(
    "sheet",
    [
        "order,sample,group\n" + SHUFFLED.replace("4,2", "4,22"),
        ",mouse,group\n" + SHUFFLED.replace("4,2", "4,22"),
        ",mouse,group\n1,M3,trt\n2,M1,ctl\n3,M4,trt\n4,M2,ctl\n",
    ],
)
def test_row_numbers_do_not_stand_in_for_ids_that_fail_to_match(join, sheet):
    with pytest.raises(DataError, match="--sheet-id"):
        join("1234", sheet)


@pytest.mark.parametrize(
    ("sheet", "code"),
    [
        ("n,barcode,group\n1,BC1,ctl\n2,BC2,ctl\n3,BC3,trt\n4,BC4,trt\n", "sheet_id_by_chance"),
        (",title,group\n1,w,ctl\n2,x,ctl\n3,y,trt\n4,z,trt\n", "sheet_id_by_chance"),
        ("id,patient,group\n1,3,ctl\n2,1,ctl\n3,4,trt\n4,2,trt\n", "sheet_id_chosen"),
        ("run_order,sample,group\n" + SHUFFLED, "sheet_id_chosen"),
        (",mouse,group\n" + SHUFFLED, "sheet_id_chosen"),
        ("tube,slot,group\n1,3,ctl\n2,1,ctl\n3,4,trt\n4,2,trt\n", "sheet_id_chosen"),
        ("tube,pair_id,group\n2,1,ctl\n1,3,ctl\n3,4,trt\n4,2,trt\n", "sheet_id_chosen"),
        (",run_order,group\n1,3,ctl\n2,1,ctl\n3,4,trt\n4,2,trt\n", "sheet_id_chosen"),
        (",sample,group\n1,1,ctl\n2,22,ctl\n3,3,trt\n4,4,trt\n", "sheet_id_chosen"),
        (",sample,group\n" + SHUFFLED, None),
    ],
)
def test_a_close_call_is_joined_with_a_warning(join, sheet, code):
    matrix = join("1234", sheet)
    assert groups(matrix) == GROUPS and [doubt.code for doubt in matrix.warnings] == ([code] if code else [])
    assert not join("1234", sheet, sheet_id=1).warnings


def test_columns_that_agree_need_no_choice(join):
    assert groups(join("1234", ",mouse,group\n1,1,ctl\n2,2,ctl\n3,3,trt\n4,4,trt\n")) == GROUPS


def test_names_of_another_form_join_and_are_recorded(join):
    matrix = join(["X1", "X2", "X3", "X4"], "run_order,sample,group\n" + SHUFFLED)
    assert groups(matrix) == GROUPS and list(matrix.samples) == ["X1", "X2", "X3", "X4"]
    assert "('X1' and '1')" in matrix.reading["sample_sheet_join"]["notices"][-1]
    with pytest.raises(DataError, match="lacks 2 samples"):
        join(["one/a.bam", "two/a.bam"], "sample,group\na,ctl\n")


def test_a_row_is_not_taken_for_the_header(join):
    assert groups(join("ab", "group,mouse\ncontrol,b\npatient,a\n")) == ["patient", "control"]
    with pytest.raises(DataError, match="no header"):
        join("abc", "x,A\ny,B\nz,C\n", "genes")


LANES = "sample,lane,reads_1,size,group\na,2,a2.fq.gz,7,ctl\nb,1,b1.fq.gz,8,trt\na,1,a1.fq.gz,9,\nb,2,b2.fq.gz,7,trt\n"


def test_lanes_become_one_row(join):
    assert as_lists(join("ba", LANES + "unused,1,u.fq.gz,1,ctl\nunused,2,v.fq.gz,1,trt\n").sample_annotations) == {
        "lane": ["1; 2", "1; 2"],
        "reads_1": ["b1.fq.gz; b2.fq.gz", "a1.fq.gz; a2.fq.gz"],
        "size": ["7; 8", "7; 9"],
        "group": ["trt", "ctl"],
    }


@pytest.mark.parametrize(
    "sheet",
    [
        LANES.replace("9,\n", "9,trt\n"),
        "sample,lane,group\na,1,ctl\na,2,trt\nb,1,trt\n",
        "patient,group\na,before\na,after\nb,before\nb,after\n",
    ],
)
def test_rows_that_disagree_about_the_sample_are_refused(join, sheet):
    with pytest.raises(DataError, match=r"'a'.*disagree in the column 'group'"):
        join("ab", sheet)


WIDE = "factor,d,c,b,A\ntime,1,2,3,4\ngroup,trt,trt,ctl,ctl\n"
WIDE_FRAME = pd.read_csv(io.StringIO(WIDE))
WIDE_SHEETS = {
    "csv": WIDE,
    "title": "Design\n\n" + WIDE,
    "write.table": WIDE.removeprefix("factor,").replace(",", "\t"),
    "numbered rows": WIDE_FRAME.to_csv(),
    "names last": WIDE_FRAME.iloc[:, ::-1].to_csv(index=False),
    "frame": WIDE_FRAME,
    "indexed frame": WIDE_FRAME.set_index("factor"),
    "xlsx": workbook(notes=[["a", "failed"]], design=[line.split(",") for line in WIDE.splitlines()]),
}


@pytest.mark.parametrize("name", WIDE_SHEETS)
def test_samples_in_columns(join, name):
    assert as_lists(join("abcd", WIDE_SHEETS[name]).sample_annotations) == {"time": list("4321"), "group": GROUPS}


def test_a_gene_sheet_may_lack_genes_but_not_all(join, read, saved):
    matrix = read("gene,symbol,s\ng1,old1,1\ng2,old2,2\n", genes=saved("id,symbol,kind\ng2,new,x\n", "genes"))
    assert as_lists(matrix.gene_annotations) == {"symbol": ["old1", "new"], "kind": ["", "x"]}
    assert "lacks 1 gene" in matrix.warnings[0]
    with pytest.raises(DataError, match="lacks 2 genes"):
        join("ab", "gene,group\nz,x\n", "genes")


def test_a_measure_is_not_taken_for_numeric_gene_ids(join):
    with pytest.raises(DataError, match=r"'length'.*by chance"):
        join(["60", "2597", "4609"], "symbol,length\nACTB,1812\nMYC,2597\n", "genes")


def test_formulas_without_values_are_no_unknown_groups(join):
    with pytest.raises(DataError, match=r"2 cells hold a formula without its value \('B2', 'B3'\)"):
        join("ab", workbook(design=[["group", "sample"], ["x", "=LOWER(A2)"], ["y", "=LOWER(A3)"]]))
    joined = join("ab", workbook(design=[["sample", "group"], ["a", "=UPPER(A2)"], ["b", "=UPPER(A3)"]]))
    assert groups(joined) == ["", ""] and [doubt.code for doubt in joined.warnings] == ["sheet_formulas"]
    joined = join("ab", workbook(notes=[["total", "=1+1"]], design=[["sample", "group"], ["a", "x"], ["b", "y"]]))
    assert as_lists(joined.sample_annotations) == {"group": ["x", "y"]}


def test_a_spare_column_of_formulas_is_unknown_with_a_warning(join):
    matrix = join("ab", workbook(design=[["sample", "group", "sum"], ["a", "x", "=1+1"], ["b", "y", "=2+2"]]))
    assert as_lists(matrix.sample_annotations) == {"group": ["x", "y"], "sum": ["", ""]}
    assert "'C2', 'C3'" in matrix.warnings[0]


def test_the_runs_of_a_sample_in_the_table_of_sra(join):
    runs = "Run,AvgSpotLen,Sample Name,group\nSRR1,100,a,x\nSRR2,98,a,x\nSRR3,100,b,y\nSRR4,100,b,y\n"
    assert list(join("ab", runs).sample_annotations["group"]) == ["x", "y"]
