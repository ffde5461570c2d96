"""Hand-offs to MultiQC and Java TreeView.

Each of the three methods is run on the sample data. MultiQC, in an environment of its own and in its strict mode,
must make one table with a row for each run. So it must for prefixes in other scripts, and for prefixes that differ only
by an ending that it strips, such as `liver_trimmed` and `liver_val`. Java TreeView's own loader must read each
`treeview.cdt` to the same shape and sum as pandas does. That part needs a JDK and Debian's package `treeview`, or
`TREEVIEW_CLASSPATH`.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from plaidcli import load_result
from plaidcli.results.multiqc import multiqc_summary
from tests.evidence import ROOT, Figure, cost_of_plaidcli, peer_environment
from tests.results.test_multiqc import CONFUSABLE_PREFIXES

RUNS = {"plaid": ["--max-layers", 3], "shave": ["--clusters", 2], "probit": ["--clusters", 4, "--variance", 0.3]}
CLASSPATH = os.environ.get("TREEVIEW_CLASSPATH", "/usr/share/treeview/TreeView.jar:/usr/share/java/nanoxml2.jar")
LOADER = """
import edu.stanford.genetics.treeview.FileSet;
import edu.stanford.genetics.treeview.model.TVModel;

class Load {
    public static void main(String[] folder) throws Exception {
        TVModel model = new TVModel();
        model.loadNewNW(new FileSet("treeview.cdt", folder[0] + "/"));
        double sum = 0;
        for (int gene = 0; gene < model.nGene(); gene++)
            for (int sample = 0; sample < model.nExpr(); sample++) sum += Math.abs(model.getValue(sample, gene));
        System.out.println("\\n" + model.nGene() + " " + model.nExpr() + " " + sum);
    }
}
"""


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch, "results")
        data = ROOT / "sample_data/golub.tsv.gz", "--samples", ROOT / "sample_data/golub_samples.tsv"
        for method, options in RUNS.items():
            cost_of_plaidcli(method, *data, *options, "--html", "-q", "-o", results / method)
        yield _multiqc(results, Path(scratch, "multiqc"))
        yield _multiqc_names(load_result(results / "plaid"), Path(scratch, "prefixes"))
        if not (shutil.which("javac") and Path(CLASSPATH.split(":")[0]).exists()):
            yield Figure("Java TreeView", "not installed")
            return
        (loader := Path(scratch, "Load.java")).write_text(LOADER)
        for method in RUNS:
            yield _treeview(loader, results / method)


def _multiqc_table(results, out):
    """Run MultiQC on a folder. Returns its version, and its table of plaidcli's runs."""
    multiqc = peer_environment("multiqc", "multiqc>=1.25") / "multiqc"
    subprocess.run([multiqc, "--no-version-check", "--strict", "-o", out, results], check=True, capture_output=True)
    version = subprocess.run([multiqc, "--version"], capture_output=True, text=True).stdout.split()[-1]
    return version, pd.read_csv(next(out.glob("multiqc_data/multiqc_plaidcli*.txt")), sep="\t", index_col=0)


def _multiqc_names(result, folder):
    names = []
    for prefix in CONFUSABLE_PREFIXES:
        result.save(folder, prefix=prefix)
        names += multiqc_summary(result, prefix)["data"]
    _, table = _multiqc_table(folder, folder / "multiqc")
    expected = f"{len(names)}, with each name whole"
    return Figure(
        "MultiQC: rows for confusable prefixes", str(len(table)), expected, sorted(table.index) == sorted(names)
    )


def _multiqc(results, out):
    version, table = _multiqc_table(results, out)
    reports = {method: json.loads((results / method / "report.json").read_text())["result"] for method in RUNS}
    expected = {method: report.get("n_layers", report.get("n_clusters")) for method, report in reports.items()}
    agrees = table.set_index("method")["found"].to_dict() == expected
    return Figure(f"MultiQC {version}: rows of its table", str(len(table)), "3, with each run's count", agrees)


def _treeview(loader, folder):
    command = ["java", "-Djava.awt.headless=true", "-cp", CLASSPATH, loader, folder]
    genes, samples, total = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-3:]
    table = pd.read_csv(folder / "treeview.cdt", sep="\t", dtype=str)
    values = table[table["GWEIGHT"].notna()].filter(like="patient").to_numpy(float)
    agrees = (int(genes), int(samples)) == values.shape and np.isclose(float(total), np.abs(values).sum())
    return Figure(
        f"TreeView: {folder.name}", f"{genes} x {samples}", "{} x {}, the same sum".format(*values.shape), agrees
    )
