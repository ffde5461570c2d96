"""Plaid: the whole default command.

`plaidcli plaid MATRIX --max-layers 20` on one core, from the start of the program to the saved result, with its 19
permutations. The simulated matrix is that of `plaidcli simulate plaid` with 20 layers, and `pickrell` (52,580 x 69)
gets `--transform log-cpm`. The first release, c271570, and UnPaSt 0.1.11 are installed in environments of their own,
run with their defaults, and read the same uncompressed TSV file. Each is timed once, between two runs of ours, whose
mean counts.
"""

import gzip
import tempfile
from pathlib import Path

from tests import unpast_peer
from tests.evidence import Figure, cost_of, cost_of_plaidcli, first_release, one_core, peer_environment, public_data

DEFAULT = "--max-layers", 20, "-j", 1, "-q"


def measure():
    with tempfile.TemporaryDirectory() as scratch, one_core():
        folder = Path(scratch)
        cost_of_plaidcli("simulate", "plaid", "--genes", 20_000, "--samples", 500, "--layers", 20, "-q", "-o", folder)
        yield _against_the_release("20,000 x 500", folder / "matrix.tsv")
        if matrix := _unpacked("pickrell", folder):
            yield _against_the_release("`pickrell`", matrix, "--transform", "log-cpm")
        for name, shape in (("breast", "1,000 x 250"), ("ecoli", "3,923 x 278")):
            if unpast_peer.INSTALLABLE and (matrix := _unpacked(name, folder)):
                yield _against_unpast(f"`{name}`, {shape}", matrix)


def _unpacked(study, folder):
    if not (packed := public_data(f"data/{study}/matrix.tsv.gz")):
        return None
    matrix = folder / f"{study}.tsv"
    matrix.write_bytes(gzip.decompress(packed.read_bytes()))
    return matrix


def _against_the_release(what, matrix, *options):
    command = *first_release(), "plaid", matrix, *options, *DEFAULT, "-o", matrix.parent / "released"
    return _against(what, "c271570", command, 5, matrix, *options)


def _against_unpast(what, matrix):
    programs = peer_environment("unpast", *unpast_peer.REQUIREMENTS)
    command = programs / "python", programs / "unpast", "--exprs", matrix, "--out_dir", matrix.with_suffix("")
    return _against(what, "UnPaSt", command, 2, matrix)


def _against(what, peer, command, target, matrix, *options):
    own_command = "plaid", matrix, *options, *DEFAULT, "-o", matrix.parent / "ours"
    before, theirs, after = cost_of_plaidcli(*own_command)[0], cost_of(*command)[0], cost_of_plaidcli(*own_command)[0]
    ours = (before + after) / 2
    measured = f"{theirs / ours:.1f} times as fast as {peer} ({ours:.1f} s against {theirs:.1f} s)"
    return Figure(what, measured, f"at least {target} times", theirs / ours >= target)
