"""Looks at result folders as another program would."""

import json
from xml.etree import ElementTree

import pandas as pd


def read_table(folder, name):
    return pd.read_csv(folder / f"{name}.tsv", sep="\t", keep_default_na=False, na_values=[""])


def read_report(folder):
    return json.loads((folder / "report.json").read_text())


def snapshot(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def figure_names(folder):
    return {path.stem for path in folder.glob("figures/*")}


def figure_texts(folder, name):
    """Parsing also proves that the file is well-formed."""
    tree = ElementTree.parse(folder / "figures" / f"{name}.svg")
    return [element.text for element in tree.iter("{http://www.w3.org/2000/svg}text")]


def write_gene_sets(path, sets):
    path.write_text("".join("\t".join([name, "about", *genes]) + "\n" for name, genes in sets.items()))
    return path
