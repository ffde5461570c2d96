"""Collections of gene sets, and those that follow from the genes' kinds and places."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from string import digits
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from plaidcli.matrix import Mask, Texts

RIBOSOMAL, MITOCHONDRIAL, Y_CHROMOSOME = "ribosomal proteins", "mitochondrial genome", "Y chromosome"
#: These go with the absence of a Y chromosome.
OF_A_SECOND_X = ("XIST", "TSIX")

#: By the symbols of any organism, in any letter case.
_KINDS_BY_SYMBOL = {
    RIBOSOMAL: r"RP[LS](\d+[ABXYL]?\d?|P\d|A)|FAU|UBA52",
    MITOCHONDRIAL: r"MT[-._:](ND\d|CO(\d|I+)|ATP(ASE)?\d|CYT?-?B|RNR\d|T[A-Z]\d?)L?",
    "immunoglobulins": r"IG[HKL][VDJ]\d.*|IGH([AGE]\d?|[DM])|IG[KL]C\d?|IGLL5|JCHAIN|IGJ",
    "haemoglobin": r"HB([ABDEGMQZ]\d?|[AB]-[A-Z]\w*)",
    "histones": r"HIST\dH[1-4]\w*|H[1-4][AB]?C\d+|H1-[1-6]",
    "MHC class I": r"HLA[-.][ABCEFG]|H2[-.][KDQT]\d+|B2M|TAP[12]|TAPBP|PSMB[89]",
    "MHC class II": r"HLA[-.]D[MOPQR][AB]\d?|H2[-.](A|E|DM|O)[AB]\d?|CD74|CIITA",
    "immediate early genes": r"FOSB?|JUN[BD]?|EGR[1-4]|ATF3|DUSP1|NR4A[1-3]|ZFP36|IER[23]|BTG2",
    "HOX genes": r"HOX[A-D]\d+",
    "metallothioneins": r"MT[12][A-X]?",
    "control probes": r"AFFX-.*|ERCC-\d+|SIRV\d+",
    Y_CHROMOSOME: r"RPS4Y\d|DDX3Y|EIF1AY|EIF2S3Y|KDM5D|USP9Y|UTY|ZFY|XIST|TSIX",
}
#: By the types of NCBI, Ensembl and RefSeq.
_KINDS_BY_TYPE = {
    "pseudogenes": r"pseudo|(?!IG_|TR_).*pseudogene",
    "non-coding RNAs": r"ncRNA|lnc_?RNA|lincRNA|antisense",
    "small nuclear and nucleolar RNAs": r"sn(o|ca)?RNA|scaRNA",
}
#: Of a band such as 17q21.31, or of a chromosome alone.
_PLACE = re.compile(r"(?:chr)?([^pq]+?)(?:([pq])(\d+)?.*)?", re.IGNORECASE)
_MITOCHONDRIAL_PLACES = {"M", "MT", "Mt", "Mito", "mitochondrion_genome"}


@dataclass(frozen=True)
class Sets:
    """Named sets among some genes."""

    names: Sequence[str]
    #: Such as GO:0051301, or "".
    ids: Sequence[str]
    #: Genes x sets, with 1 for a member.
    members: csr_array

    @classmethod
    def of_masks(cls, masks: Mapping[str, Mask], n_genes: int) -> Self:
        members = np.array(list(masks.values()), bool).reshape(-1, n_genes)
        return cls(list(masks), [""] * len(masks), csr_array(members.T, dtype=np.int32))


def of_kind(kind: str, names: Sequence[str] | Texts) -> Mask:
    """Mark the symbols of such genes."""
    return _matching(_KINDS_BY_SYMBOL[kind], names)


def kinds(names: Texts, types: Texts, places: Texts) -> Sets:
    """Sort genes into kinds by their symbols and types. The Y chromosome and the mitochondrion count as kinds."""
    masks = {kind: of_kind(kind, names) for kind in _KINDS_BY_SYMBOL}
    masks |= {kind: _matching(pattern, types) for kind, pattern in _KINDS_BY_TYPE.items()}
    chromosomes = chromosomes_of(places)
    masks[Y_CHROMOSOME] |= chromosomes == "Y"
    masks[MITOCHONDRIAL] |= np.isin(chromosomes, list(_MITOCHONDRIAL_PLACES))
    return Sets.of_masks(masks, len(names))


def regions(places: Texts) -> Sets:
    """Sort genes by their chromosome, its arm, their band, and pairs of bands, which an amplicon often spans."""
    by_size = _regions(places)
    by_size[:, np.isin(by_size[0], ["Y", *_MITOCHONDRIAL_PLACES])] = ""
    masks: dict[str, Mask] = {}
    for row in by_size:
        codes, names = pd.factorize(row)
        masks |= {names[code]: codes == code for code in np.flatnonzero(np.bincount(codes) > 2) if names[code]}
    for first, second in pairwise(sorted(set(by_size[2]) & masks.keys())):
        arm = first.rstrip(digits)
        if second.rstrip(digits) == arm:
            masks[f"{first}-{second[len(arm) - 1 :]}"] = masks[first] | masks[second]
    return Sets.of_masks({f"chromosome {name}": mask for name, mask in masks.items()}, len(places))


def chromosomes_of(places: Texts) -> Texts:
    """Reduce places such as chr17 and 17q12 to their chromosomes."""
    return _regions(places)[0]


def _regions(places: Texts) -> Texts:
    """Give the chromosomes, the arms and the bands as three rows, with "" for what is unknown."""
    codes, distinct = pd.factorize(places)
    regions = np.full((3, len(distinct)), "", object)
    for position, place in enumerate(distinct):
        if place in _MITOCHONDRIAL_PLACES or not (found := _PLACE.fullmatch(place)):
            regions[0, position] = place
            continue
        chromosome, arm, band = found.groups()
        regions[:, position] = chromosome, chromosome + arm if arm else "", chromosome + arm + band if band else ""
    return regions[:, codes]


def _matching(pattern: str, texts: Sequence[str] | Texts) -> Mask:
    compiled = re.compile(pattern, re.IGNORECASE)
    return np.array([compiled.fullmatch(text) is not None for text in texts], bool)
