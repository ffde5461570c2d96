"""Programs as the users of each release wrote them, and the script that freezes what that release made of them.

To freeze a release, check it out somewhere and run, from the top of this project:

    PYTHONPATH=CHECKOUT python -P tests/releases.py COMMIT

That writes tests/frozen/COMMIT.json, which `test_releases.py` holds today's code to. Programs may be added, and are
never changed. This module uses only public names and the command, so that any release can run it.
"""

import json
import shlex
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pandas as pd
from click.testing import CliRunner

import plaidcli
from plaidcli.cli.main import cli

FROZEN = Path(__file__).resolve().parent / "frozen"
#: The commits of the releases, the oldest first.
FIRST, SECOND = RELEASES = ("c271570", "8472e7d")
ANNOTATIONS = {"symbol", "group", "batch", "age", "months", "dead", "subject", "day"}
INSPECTED = "format", "n_genes", "n_samples", "n_missing", "id_column", "samples", "first_genes", "sample_annotations"

_RNG = np.random.default_rng(0)
GENES, SAMPLES = pd.Index([f"g{number}" for number in range(60)], name="gene"), [f"s{number}" for number in range(12)]
LOGS = pd.DataFrame(_RNG.normal(7, 1, (60, 1)) + _RNG.normal(0, 0.4, (60, 12)), GENES, SAMPLES).round(2)
LOGS.iloc[:15, :4] += 3
COUNTS = pd.DataFrame(_RNG.poisson(2**LOGS), GENES, SAMPLES)
SMALL = LOGS.iloc[:5, :4].round(2)
SHEET = pd.DataFrame(
    {
        "group": list("aaaabbbbcccc"),
        "batch": list("xy" * 6),
        "age": _RNG.permutation(12) * 3 + 30,
        "months": _RNG.permutation(12) * 5 + 2,
        "dead": [1, 1, 0] * 4,
        "subject": np.repeat(list("pqrs"), 3),
        "day": [0, 1, 2] * 4,
    },
    pd.Index(SAMPLES, name="sample"),
)
SYMBOLS = pd.DataFrame({"symbol": [f"ABC{number}" for number in range(60)]}, GENES)


def write_inputs():
    """Write every program's input into the working directory."""
    texts = {
        "logs.tsv": LOGS.to_csv(sep="\t"),
        "counts.tsv": COUNTS.to_csv(sep="\t"),
        "small.tsv": SMALL.to_csv(sep="\t"),
        "samples.tsv": SHEET.to_csv(sep="\t"),
        "genes.tsv": SYMBOLS.to_csv(sep="\t"),
        "turned.csv": SMALL.T.to_csv(),
        "european.csv": SMALL.to_csv(sep=";", decimal=","),
        "r.txt": SMALL.to_csv(sep=" ", index_label=False),
        "pandas.csv": SMALL.reset_index().to_csv(),
        "titled.tsv": "Table 1\n\n" + SMALL.to_csv(sep="\t"),
        "coded.tsv": SMALL.mask(np.eye(5, 4, dtype=bool), -999).to_csv(sep="\t"),
        "probes.tsv": SMALL.assign(symbol=list("AABBC")).to_csv(sep="\t"),
        "small.gct": "#1.2\n5\t4\n" + SYMBOLS.join(SMALL, how="right").to_csv(sep="\t"),
        "long.csv": SMALL.rename_axis(columns="sample").stack().rename("value").to_csv(),
        "numbered.tsv": SMALL.set_axis([1, 2, 3, 4], axis=1).to_csv(sep="\t"),
        "barcodes.tsv": "n\tbarcode\tgroup\n1\tAC\ta\n2\tAG\ta\n3\tCT\tb\n4\tGT\tb\n",
        "genotypes.tsv": (COUNTS % 3).map(["AA", "AB", "BB"].__getitem__).to_csv(sep="\t"),
        "sets.gmt": "\t".join(["first", "", *GENES[:15]]) + "\n",
        "symbols.gmt": "\t".join(["first", "", *SYMBOLS.symbol[:15]]) + "\n",
        "empty.tsv": "",
        "own/traits.tsv": SHEET.to_csv(sep="\t"),
        "taken/layers.tsv": "mine",
    }
    for number, name in enumerate(("liver", "lung", "skin")):
        table = pd.DataFrame({"Length": 900, "EffectiveLength": 750, "TPM": 7.5, "NumReads": COUNTS.iloc[:5, number]})
        texts[f"salmon/{name}/quant.sf"] = table.to_csv(sep="\t", index_label="Name")
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    SMALL.to_parquet("small.parquet")
    book = openpyxl.Workbook()
    book.active.append(["gene", *SMALL, "ratio"])
    for line, (gene, values) in enumerate(SMALL.iterrows(), 2):
        book.active.append([gene, *values, f"=B{line}/C{line}"])
    book.save("formulas.xlsx")


def key_paths(value, depth=3):
    """List the keys of a JSON value, such as "result.n_layers". Those of a list's entries count as the list's own."""
    if isinstance(value, list):
        return sorted({path for item in value for path in key_paths(item, depth)})
    if not isinstance(value, dict) or not depth:
        return []
    public = {key: item for key, item in value.items() if key not in ("identity", "files")}
    return sorted([*value, *(f"{key}.{path}" for key, item in public.items() for path in key_paths(item, depth - 1))])


def of_tables(tables):
    """A table's own columns come first, and new ones may follow them."""
    return {
        name: {
            "starts": [column for column in table if column not in ANNOTATIONS],
            "includes": list(table),
        }
        for name, table in tables.items()
    }


def of_result(result):
    ids = {
        side: list(result[f"analysed_{side}s"][side])
        for side in ("gene", "sample")
        if f"analysed_{side}s" in result.tables
    }
    return {"tables": of_tables(result.tables), "report": {"includes": key_paths(result.report)}, "ids": ids}


def of_matrix(matrix):
    return {
        "genes": list(matrix.genes),
        "samples": list(matrix.samples),
        "first_row": np.nan_to_num(matrix.values[0], nan=-1).round(4).tolist(),
        "gene_annotations": {"includes": list(matrix.gene_annotations)},
        "sample_annotations": {name: list(cells) for name, cells in matrix.sample_annotations.items()},
    }


def of_folder(folder):
    """Open a result as a script would, by the names of its files."""
    seen = {"files": {"includes": sorted(path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*"))}}
    for report in folder.glob("*report.json"):
        index = json.loads(report.read_text())
        seen["report"] = {"includes": key_paths(index)}
        names = [name for name, entry in index["files"].items() if entry.get("format") == "tsv"]
        tables = {name.removesuffix(".tsv"): pd.read_csv(folder / name, sep="\t") for name in names}
        seen["tables"] = of_tables(tables)
        seen["ids"] = {
            name: list(tables[name][side]) for side in ("gene", "sample") if (name := f"analysed_{side}s") in tables
        }
    return seen


def run_commands(script):
    """Run commands that are joined by " ; ", and note what a script could take from them."""
    seen = {"status": []}
    for line in script.split(" ; "):
        words = shlex.split(line)
        done = CliRunner().invoke(cli, words, catch_exceptions=False)
        seen["status"].append(done.exit_code)
    if done.exit_code == 0 and "--json" in words:
        printed = json.loads(done.stdout)
        seen |= {key: printed[key] for key in INSPECTED if key in printed} | {"keys": {"includes": key_paths(printed)}}
    elif done.exit_code == 0 and words[0] == "convert":
        rows = [line.split("\t") for line in done.stdout.splitlines()]
        seen |= {"header": rows[0], "ids": [row[0] for row in rows[1:]], "first_row": [cell[:6] for cell in rows[1]]}
    elif done.exit_code == 0 and "-o " in script:
        seen |= of_folder(Path(script.rpartition("-o ")[2].split()[0]))
    return seen


def run_python(source):
    """Evaluate an expression that has the public names and the data at hand."""
    names = {name: getattr(plaidcli, name) for name in plaidcli.__all__}
    data = {"logs": LOGS, "counts": COUNTS, "small": SMALL, "sheet": SHEET, "run": plaidcli.RunOptions(seed=1, jobs=1)}
    try:
        value = eval(source, names | data)
    except plaidcli.PlaidcliError as error:
        return {"refused": bool(str(error))}
    if isinstance(value, plaidcli.Result):
        return of_result(value)
    return of_matrix(value) if isinstance(value, plaidcli.ExpressionMatrix) else {"value": value}


def outcome(program):
    """Run a program among its inputs. It is Python if it has a bracket, and otherwise the arguments of commands."""
    return json.loads(json.dumps(run_python(program) if "(" in program else run_commands(program)))


PLAID = "plaid logs.tsv -j 1 --max-layers 1 --permutations 2"
SHAVE = "shave logs.tsv -j 1 --clusters 1 --permutations 2"
SUPERVISED = f"{SHAVE} --samples samples.tsv --outcome-permutations 3"
FIT = "fit_plaid(logs, PlaidOptions(max_layers=1, permutations=2), run)"

_OF_BOTH = [
    "inspect small.tsv --json",
    "inspect small.gct --json",
    "inspect small.parquet --json",
    "inspect logs.tsv --samples samples.tsv --genes genes.tsv --json",
    "inspect genotypes.tsv --categorical --json",
    "inspect empty.tsv",
    "convert turned.csv - --transpose",
    "convert european.csv - --decimal comma --encoding cp1252",
    "convert r.txt -",
    "convert titled.tsv - --header-line 3 --format tsv",
    "convert coded.tsv - --missing -999 --impute additive",
    "convert probes.tsv - --id-column symbol --drop-columns gene,s3",
    "convert probes.tsv - --collapse symbol --center genes",
    "convert counts.tsv - --transform log-cpm --top-variable 5 --scale genes",
    f"{PLAID} --samples samples.tsv --genes genes.tsv --gene-sets symbols.gmt --match-column symbol -o annotated",
    f"{PLAID} --algorithm turner --samples samples.tsv --subject subject --time day -o timed",
    f"{PLAID} --algorithm lazzeroni-owen --unisign --seed 3 --prefix a --table-format parquet -q -o prefixed",
    f"{PLAID} -o again ; {PLAID} --resume -o again ; enrich again --gene-sets sets.gmt",
    f"{PLAID} -o taken",
    "plaid logs.tsv --max-layers 0 -o refused",
    f"{SHAVE} --size 10 --stability 2 -o shaved",
    f"{SUPERVISED} --classes batch -o classes",
    f"{SUPERVISED} --survival-time months --survival-event dead --covariates age -o survival",
    f"{SHAVE} -o drawn ; report drawn",
    "probit logs.tsv -j 1 --clusters 2 --models EII --unordered -o probit",
    "probit logs.tsv -j 1 --clusters 2-3 --method kmeans --space profiles -o kmeans",
    "simulate plaid --genes 60 --samples 12 --layers 1 -o truth",
    f"simulate shaving --genes 60 --samples 12 -o known ; {SHAVE.replace('logs', 'known/matrix')} -o known ; "
    "compare known known --json",
    "read_matrix('logs.tsv', samples='samples.tsv', genes='genes.tsv')",
    "read_matrix(small.to_numpy())",
    "read_matrix(small.T, transpose=True, drop_columns=['g1'])",
    "read_matrix(logs, samples=sheet)",
    "read_matrix('coded.tsv', missing=['-999'], id_column=1)",
    "read_matrix('nowhere.tsv')",
    "read_matrix(small).to_frame().to_dict()",
    "[isinstance(text, str) for text in prepare_matrix(counts, PrepareOptions(top_variable=9)).warnings]",
    "prepare_matrix(counts, PrepareOptions(transform='log2p1', max_missing=0.5, center='genes'))",
    "PlaidOptions(max_layers=0)",
    "str(PlaidcliError('{text} 5% --seed'))",
    FIT,
    f"{FIT}.save('saved', prefix='b') or load_result('saved', prefix='b')",
    "shave_genes(logs, ShaveOptions(clusters=1, permutations=2), run)",
    "cluster_probit(logs, ProbitOptions(clusters=2, method='hierarchical'), run=run)",
]
#: The programs of each release. Those of the first alone failed in the second.
PROGRAMS = {
    FIRST: [
        *_OF_BOTH,
        "read_matrix(small.set_axis([7157, 672, 1956, 4609, 60]).assign(symbol='TP53 BRCA1 EGFR MYC ACTB'.split()))",
        "read_matrix('numbered.tsv', samples='barcodes.tsv')",
        "convert formulas.xlsx - --drop-columns ratio",
        "read_matrix('formulas.xlsx').to_frame()[small.columns].to_dict()",
        "convert pandas.csv - --drop-columns gene",
        f"{PLAID} --samples own/traits.tsv -o own",
    ],
    SECOND: [
        *_OF_BOTH,
        "inspect salmon --json",
        "convert salmon - --value-column TPM",
        "convert salmon/liver/quant.sf salmon/lung/quant.sf -",
        "convert long.csv - --long gene,sample,value",
        "convert pandas.csv -",
        "convert small.tsv - --keep-columns 's[01]' --annotation-rows g0",
        "convert counts.tsv - --samples samples.tsv --sheet-id 1 --transform counts --adjust batch --preserve group",
        f"{PLAID} --samples samples.tsv --survival-time months --survival-event dead --trait-subject subject -o traits",
        f"{PLAID} -o first ; apply first logs.tsv --samples samples.tsv --center-on saved -o applied",
        f"{SHAVE} --gap-null paper --gene-sets sets.gmt -o modules",
        "probit logs.tsv -j 1 --clusters 2 --models EII --as-published -o published",
        f"apply_result({FIT}, logs, ApplyOptions(seed=2))",
        f"enrich_result({FIT}, {{'first': list(logs.index[:15])}})",
        f"compare_results({FIT}, {FIT}).consensus",
        "read_matrix('salmon', value_column='NumReads', drop_columns='lung')",
        "prepare_matrix(read_matrix(logs, samples=sheet), PrepareOptions(adjust='batch'))",
        "PlaidOptions(unisign='false')",
    ],
}


def freeze(release):
    if Path(plaidcli.__file__).parents[1] == Path(__file__).resolve().parents[1]:
        sys.exit("This would freeze today's code. Put the release first in PYTHONPATH.")
    with TemporaryDirectory() as folder, chdir(folder):
        write_inputs()
        lines = [f"{json.dumps(program)}: {json.dumps(outcome(program))}" for program in PROGRAMS[release]]
    (FROZEN / f"{release}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    freeze(sys.argv[1])
