"""Reads a GTF or GFF3 file as a sheet of the genes, or of the transcripts, that a matrix has.

Such a file can take gigabytes, nearly all in exons. So it is read in passing, and each line is first only glanced at.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from urllib.parse import unquote

from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.sheets.names import names_within, without_version

_FEATURE_LINE = re.compile(rb"(?m)^[^#\t\n][^\t\n]*\t[^\t\n]*\t[^\t\n]+\t\d+\t\d+\t[^\t\n]*\t[-+.?]\t[012.]\t")
_GTF_ATTRIBUTE = re.compile(r'(\w+) +(?:"([^"]*)"|([^\s;]+))')
_GTF_TRANSCRIPT = re.compile(rb'\btranscript_id +"?([^";]*)')
_ENTREZ = re.compile(r"GeneID:(\d+)")
#: RefSeq's names for the chromosomes of the human genome, which its GTF files do not explain.
_REFSEQ_HUMAN = {f"NC_{number:06}": str(number) for number in range(1, 23)}
_REFSEQ_HUMAN |= {"NC_000023": "X", "NC_000024": "Y", "NC_012920": "MT"}
_PARTS = {b"exon", b"CDS", b"five_prime_UTR", b"three_prime_UTR", b"UTR", b"start_codon", b"stop_codon", b"cDNA_match"}
#: The fields of a gene that a matrix may name it by, and those that become annotations.
_NAMES = ("gene_id", "symbol", "entrez_id", "locus_tag", "feature_id")
_COLUMNS = ("gene_id", "symbol", "entrez_id", "gene_type", "chromosome", "start", "end", "strand")
#: With fewer matches than this share, of the matrix and of the file alike, the two do not belong together.
_FEW_MATCHES = 0.1


@dataclass(slots=True)
class Gene:
    gene_id: str
    symbol: str
    entrez_id: str
    locus_tag: str
    feature_id: str
    gene_type: str
    chromosome: str
    start: int
    end: int
    strand: str


@dataclass
class Features:
    """The genes by their key in the file, and that key for each transcript."""

    genes: dict[str, Gene] = field(default_factory=dict)
    transcripts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class FeatureTable:
    """Columns of text with a row for each id of the matrix that the file has, those ids first."""

    columns: Mapping[str, Sequence[str]]
    notices: Sequence[str]
    doubts: Sequence[Doubt]


def has_features(head: bytes) -> bool:
    """Tell from its first bytes whether a file is GTF or GFF3. Ensembl's GFF3 opens with hundreds of comments."""
    return bool(_FEATURE_LINE.search(head) or head.removeprefix(b"\xef\xbb\xbf").startswith((b"##gff-v", b"#gtf-v")))


def read_features(pieces: Iterator[bytes], ids: Sequence[str]) -> FeatureTable:
    """Describe the `ids`, whether they are those of the file's genes, their symbols, or its transcripts."""
    lines = _feature_lines(pieces)
    first = next(lines, None)
    if first is None:
        raise DataError("This GTF or GFF3 file has no features. Download it again.")
    is_gff3 = re.match(rb"\s*[\w.-]+=", first[8]) is not None
    features = (_from_gff3 if is_gff3 else _from_gtf)(chain([first], lines))
    if not features.genes:
        raise DataError(
            "It has no genes, with a gene_id or an ID. Give the annotation that the reads were counted with."
        )
    return _table(features, ids)


def _feature_lines(pieces: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Split the lines into their nine fields, as far as the sequences that may end a GFF3 file."""
    for number, line in enumerate((line for piece in pieces for line in piece.splitlines()), 1):
        fields = line.split(b"\t", 8)
        if len(fields) == 9 and fields[3].isdigit() and fields[4].isdigit() and not line.startswith(b"#"):
            yield fields
        elif line.startswith((b"##FASTA", b">")):
            return
        elif line.strip() and not line.startswith((b"#", b"track ", b"browser ")):
            raise DataError(
                f"Line {number:,} is no feature of a GTF or GFF3 file, with nine fields between tabs. The file may be "
                "cut short: download it again."
            )


def _from_gtf(lines: Iterable[list[bytes]]) -> Features:
    """Take each gene and transcript from its first line. Some files have only exons, and none for the gene itself."""
    features = Features()
    seen: dict[tuple[bytes, bytes], Gene] = {}
    for fields in lines:
        found = _GTF_TRANSCRIPT.search(fields[8]) if fields[2] != b"gene" else None
        transcript = found[1] if found else b""
        if (gene := seen.get((transcript, fields[0]))) is None:
            attributes = {name: quoted or bare for name, quoted, bare in _GTF_ATTRIBUTE.findall(fields[8].decode())}
            if not (key := attributes.get("gene_id")):
                continue
            gene = features.genes.get(key) or features.genes.setdefault(key, _gene(key, fields, attributes))
            gene.symbol = gene.symbol or _symbol(attributes)
            if transcript:
                features.transcripts.setdefault(transcript.decode(), key)
            if gene.chromosome != _chromosome(fields[0]):  # a copy on another sequence
                continue
            if transcript:
                seen[transcript, fields[0]] = gene
        gene.start, gene.end = min(gene.start, int(fields[3])), max(gene.end, int(fields[4]))
    return features


def _from_gff3(lines: Iterable[list[bytes]]) -> Features:
    features, chromosomes = Features(), {}
    for fields in lines:
        if fields[2] in _PARTS:
            continue
        pairs = (each.strip().partition("=") for each in fields[8].decode().split(";"))
        attributes = {name: unquote(value) for name, _, value in pairs}
        key, parent = attributes.get("ID", ""), attributes.get("Parent", "").partition(",")[0]
        if fields[2] == b"region":
            is_mitochondrial = attributes.get("genome") == "mitochondrion"
            chromosomes[fields[0]] = "MT" if is_mitochondrial else attributes.get("chromosome")
        elif parent:
            features.transcripts.setdefault(attributes.get("transcript_id") or _without_prefix(key), parent)
        elif key and (fields[2].endswith(b"gene") or "gene_id" in attributes):
            gene = features.genes.setdefault(
                key, _gene(attributes.get("gene_id") or _without_prefix(key), fields, attributes)
            )
            gene.symbol = gene.symbol or attributes.get("Name", "")
            gene.chromosome = chromosomes.get(fields[0]) or gene.chromosome
    return features


def _gene(gene_id: str, fields: Sequence[bytes], attributes: Mapping[str, str]) -> Gene:
    entrez = _ENTREZ.search(unquote(fields[8].decode()))
    return Gene(
        gene_id=gene_id,
        symbol=_symbol(attributes),
        entrez_id=entrez[1] if entrez else "",
        locus_tag=attributes.get("locus_tag", ""),
        feature_id=attributes.get("ID", ""),
        gene_type=attributes.get("gene_type") or attributes.get("gene_biotype") or attributes.get("biotype", ""),
        chromosome=_chromosome(fields[0]),
        start=int(fields[3]),
        end=int(fields[4]),
        strand=fields[6].decode(),
    )


def _symbol(attributes: Mapping[str, str]) -> str:
    return next(filter(None, map(attributes.get, ("gene_name", "gene_symbol", "gene", "ref_gene_name"))), "")


def _chromosome(sequence: bytes) -> str:
    name = sequence.decode()
    return _REFSEQ_HUMAN.get(name.partition(".")[0], name)


def _without_prefix(feature_id: str) -> str:
    """Take off the gene: of Ensembl, or the rna- of RefSeq."""
    return re.sub(r"^(gene|transcript|rna)[:-]", "", feature_id)


def _table(features: Features, ids: Sequence[str]) -> FeatureTable:
    """Describe the ids by the kind of name that finds most of them."""
    genes = features.genes
    names = {kind: _index(genes.values(), kind) for kind in _NAMES}
    names["transcript"] = {name: genes[key] for name, key in features.transcripts.items() if key in genes}
    found = {kind: _found(ids, index) for kind, index in names.items()}
    kind = max(found, key=lambda kind: len(found[kind]))
    rows = found[kind]
    if not rows or len(rows) < _FEW_MATCHES * min(len(ids), len(genes)):
        raise DataError(
            f"It has {len(rows):,} of the matrix's {counted(len(ids), 'gene')}, so it is for another organism or "
            f"another kind of id. The matrix has {listed(ids[:3])}, and the file {listed(list(names['gene_id'])[:3])}. "
            "Give the annotation that the reads were counted with."
        )
    texts = {name: [str(getattr(gene, name)) for gene in rows.values()] for name in _COLUMNS if name != kind}
    columns = {"gene": list(rows)} | {name: cells for name, cells in texts.items() if any(cells)}
    notice = f"Read {counted(len(genes), 'gene')} and {counted(len(names['transcript']), 'transcript')}."
    if kind == "transcript":
        notice += f" The matrix has transcripts, which {Flag('--collapse', 'gene_id')} adds up to genes."
    no_names = Doubt(
        "no_gene_names",
        "It has no gene names (gene_name, or Name in GFF3), so it gives only places and ids. For symbols, give the "
        "annotation of Ensembl, GENCODE or RefSeq, or a sheet with a column 'symbol'.",
    )
    return FeatureTable(columns, [notice], [] if names["symbol"] else [no_names])


def _index(genes: Iterable[Gene], kind: str) -> dict[str, Gene]:
    """Give the first gene of each name. Later ones are copies, as on the Y chromosome or on a patch."""
    index: dict[str, Gene] = {}
    for gene in genes:
        index.setdefault(getattr(gene, kind), gene)
    index.pop("", None)
    return index


def _found(ids: Sequence[str], index: Mapping[str, Gene]) -> dict[str, Gene]:
    """Find each id as it stands, without its version, or by the first name within it."""
    if not index:
        return {}
    either = {without_version(name): gene for name, gene in reversed(list(index.items()))} | dict(index)
    found = {name: either.get(name) or either.get(without_version([*names_within(name), name][0])) for name in ids}
    return {name: gene for name, gene in found.items() if gene}
