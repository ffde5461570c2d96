import pandas as pd

from plaidcli import ProbitOptions, load_result
from tests.analysis.probit.scattered import VALUES, cluster
from tests.files import table_bytes, write_matrix


def test_the_command_writes_a_result_whose_parameters_repeat_it(plaidcli, tmp_path):
    matrix, out, again = write_matrix(tmp_path / "matrix.tsv", VALUES), tmp_path / "out", tmp_path / "again"
    done = plaidcli("probit", matrix, "-o", out, "--clusters", "2-4", "--models", "vvi, EII", "-j", 1)
    assert "The 1,000 genes fall into" in done.stderr
    parameters = load_result(out).report["parameters"]
    assert parameters["models"] == ["EII", "VVI"]
    options = {name: parameters[name] for name in ProbitOptions.__dataclass_fields__}
    cluster(pd.read_csv(matrix, sep="\t", index_col=0, float_precision="round_trip"), **options).save(again)
    assert table_bytes(again) == table_bytes(out)
    assert "no effect" in plaidcli("probit", matrix, "-o", out, "--method", "som", "--models", "all", status=2).stderr
