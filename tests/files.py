"""Small input files for tests. Genes are named g0, g1, ... and samples s0, s1, ..."""

import pandas as pd


def as_frame(values):
    return pd.DataFrame(values).add_prefix("s").rename(index="g{}".format)


def write_matrix(path, values):
    as_frame(values).to_csv(path, sep="\t", index_label="gene")
    return path


def write_parquet(path, values):
    as_frame(values).to_parquet(path, compression=None, use_dictionary=False)
    return path


def write_sample_sheet(path, **columns):
    pd.DataFrame(columns).rename(index="s{}".format).to_csv(path, sep="\t", index_label="sample")
    return path


def table_bytes(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.tsv")}
