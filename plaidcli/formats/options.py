"""What a user can say about how a file is to be read."""

import codecs
from dataclasses import dataclass

from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.errors import Flag, OptionError, flag_of, require_choice, require_count
from plaidcli.formats.registry import FORMATS

DECIMAL_MARKS = {"point": ".", "comma": ","}
ORGANISMS = ("auto", "human", "none")


@public_options(keywords_of="read_matrix", shared=True)
@dataclass(frozen=True, kw_only=True)
class Sheets:
    """The keywords of `read_matrix` that name a sheet of annotations."""

    samples: tuple[str, ...] = described(
        (), "A sheet that describes the samples or their patients, with a column of ids."
    )
    genes: str | None = described(
        None, "A sheet that describes the genes, with a column of their ids, or a GTF or GFF3 file."
    )


@public_options(keywords_of="read_matrix", shared=True)
@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_matrix` that say how to read. None leaves the choice to the file's content."""

    format: str | None = described(
        None, "The kind of file. csv2 has semicolons.", unset="told from the content", choices=FORMATS
    )
    transpose: bool = described(False, "The file has samples in its rows and genes in its columns.")
    id_column: str | None = described(
        None, "The name or number of the file's column of ids, or 0 if it has none.", unset="the first"
    )
    drop_columns: tuple[str, ...] = described((), "Leave out these columns or samples, by name or number.")
    header_line: int | None = described(None, "The line that names the columns, or 0 if none does.")
    table: str | None = described(
        None, "A worksheet of an xlsx file, layers/NAME of an h5ad file, a 10x feature type, or transcripts."
    )
    decimal: str | None = described(None, "The decimal mark.", choices=DECIMAL_MARKS)
    missing: tuple[str, ...] = described((), "Further marks of a missing value, such as -999.")
    encoding: str | None = described(None, "The code page of text that is not Unicode, such as cp1251.")
    categorical: bool = described(False, "The values are calls without an order, such as the genotypes AA, AB and BB.")
    value_column: str | None = described(
        None, "The measure to take, such as TPM, from files that hold one sample each.", unset="the counts"
    )
    keep_columns: tuple[str, ...] = described((), "The columns that are samples, by a pattern such as '*_count'.")
    annotation_rows: tuple[str, ...] = described((), "The rows that describe the samples, and are no genes.")
    long: tuple[str, ...] = described(
        (), "For a table with one value in each row: its columns of genes, samples and values."
    )
    sheet_id: str | None = described(None, "The name or number of the first sample sheet's column of ids.")
    where: tuple[str, ...] = described(
        (), "Keep the samples that have these values in the sheet, such as tissue=tumour. Of several, all must hold."
    )
    organism: str | None = described(
        None,
        "Whether to name, label and match the genes with the built-in human tables. auto uses them for ids that are "
        "plainly human, and for mouse symbols.",
        unset="auto",
        choices=ORGANISMS,
    )

    def __post_init__(self) -> None:
        if self.format is not None:
            require_choice("--format", self.format, FORMATS)
        if self.decimal is not None:
            require_choice("--decimal", self.decimal, DECIMAL_MARKS)
        if self.organism is not None:
            require_choice("--organism", self.organism, ORGANISMS)
        if self.header_line is not None:
            require_count("--header-line", self.header_line, 0)
        if self.encoding is not None and not _extends_ascii(self.encoding):
            raise OptionError(
                f"{Flag('--encoding')} cannot be {self.encoding!r}. Give a code page such as cp1252, cp1251, gbk or "
                "shift_jis. UTF-8, UTF-16 and UTF-32 are recognised without it."
            )

    def refuse(self, name: str, where: str) -> None:
        """An option that cannot act on this input is an error, and is never ignored."""
        if getattr(self, name) not in (None, ()) and getattr(self, name) is not False:
            raise OptionError(f"{Flag(flag_of(name))} does not apply to {where}. Leave it out.")


def _extends_ascii(encoding: str) -> bool:
    try:
        return codecs.decode(b"id\t1\n", encoding, "replace") == "id\t1\n"
    except (LookupError, TypeError, ValueError, AssertionError):  # codecs that are not for text fail in all these ways
        return False
