"""The formats of a matrix, each of which is one module in `matrices`. This lists them without loading any.

The module of a text format has `look(rows, options)`, which gives a `Plan`, or None for text of another format. It may
have `tidy(grid, options)`, for what is left to do once the values are read. That of a binary format has
`read(file, options)`, which gives a `Grid` or None. One that can be written has `chunks(matrix, name)`.
"""

from typing import NamedTuple


class Format(NamedTuple):
    """`names` are those for --format."""

    module: str
    names: tuple[str, ...]
    #: For a binary format: the bytes that its files start with.
    signature: bytes = b""
    #: For text: the module is asked only if the file's name or its first lines hold one of these, in any letter case.
    clues: tuple[str, ...] = ()
    #: For writing: the extensions that stand for each name, the usual one first.
    extensions: tuple[tuple[str, ...], ...] = ()


#: The plain tables. With a blank as the separator, any run of blanks is one.
SEPARATORS = {"tsv": "\t", "csv": ",", "csv2": ";", "blanks": " "}
#: The tools that write several measures of one sample in each file.
TOOL_FORMATS = ("gdc", "star", "salmon", "kallisto", "rsem", "stringtie", "cufflinks")
_HDF5 = b"\x89HDF\r\n\x1a\n"

#: The first that knows a file reads it. Any other text is a plain table.
REGISTRY = (
    Format("gct", ("gct",), clues=("#",), extensions=((".gct",),)),
    Format("geo", ("geo",), clues=("!s",)),
    Format("perseus", ("perseus",), clues=("#!{",)),
    Format("cdt", ("cdt", "pcl"), clues=("weight", "order", "arry", "gid"), extensions=((".cdt", ".pcl"),)),
    Format("tools", TOOL_FORMATS, clues=("tpm", "fpkm", "stranded", "million", "scaled", "n_unmapped", "readspergene")),
    Format("maxquant", ("maxquant",), clues=("protein",)),
    Format("plain", (*SEPARATORS, "featurecounts", "htseq"), extensions=((".tsv", ".txt", ".tab"), (".csv",))),
    Format("parquet", ("parquet",), b"PAR1", extensions=((".parquet",),)),
    Format("xlsx", ("xlsx",), b"PK\x03\x04"),
    Format("h5ad", ("h5ad",), _HDF5),
    Format("tenx", ("10x",), _HDF5),
)
FORMATS = tuple(sorted(name for known in REGISTRY for name in known.names))
MODULES = {name: f"plaidcli.formats.matrices.{known.module}" for known in REGISTRY for name in known.names}
