"""Plaid: the whole default command.

`plaidcli plaid MATRIX` with its plain defaults on one core, from the start of the program to the saved result. The
simulated matrix is that of `plaidcli simulate plaid` with 20 layers. Release 8472e7d and UnPaSt 0.1.11 are installed in
environments of their own, run with their defaults, and read the same uncompressed TSV file. Each is timed once, between
two runs of ours, whose mean counts.
"""

import gzip
import tempfile
from pathlib import Path

from tests import unpast_peer
from tests.evidence import Figure, cost_of, cost_of_plaidcli, one_core, peer_environment, public_data, release

DEFAULT = "-j", 1, "-q"


def measure():
    with tempfile.TemporaryDirectory() as scratch, one_core():
        folder = Path(scratch)
        cost_of_plaidcli("simulate", "plaid", "--genes", 20_000, "--samples", 500, "--layers", 20, "-q", "-o", folder)
        yield _against_the_release("20,000 x 500", folder / "matrix.tsv", 2)
        for name in ("lymphoma-lenz", "glioma/phillips"):
            if matrix := _unpacked(name, folder):
                yield _against_the_release(f"`{name}`", matrix, 3)
        for name, shape in (("breast", "1,000 x 250"), ("ecoli", "3,923 x 278")):
            if unpast_peer.INSTALLABLE and (matrix := _unpacked(name, folder)):
                yield _against_unpast(f"`{name}`, {shape}", matrix)


def _unpacked(study, folder):
    if not (packed := public_data(f"data/{study}/matrix.tsv.gz")):
        return None
    matrix = folder / f"{Path(study).name}.tsv"
    matrix.write_bytes(gzip.decompress(packed.read_bytes()))
    return matrix


def _against_the_release(what, matrix, target):
    command = *release("8472e7d"), "plaid", matrix, *DEFAULT, "-o", matrix.parent / "released"
    return _against(what, "8472e7d", command, target, matrix)


def _against_unpast(what, matrix):
    programs = peer_environment("unpast", *unpast_peer.REQUIREMENTS)
    command = programs / "python", programs / "unpast", "--exprs", matrix, "--out_dir", matrix.with_suffix("")
    return _against(what, "UnPaSt", command, 3, matrix)


def _against(what, peer, command, target, matrix):
    own_command = "plaid", matrix, *DEFAULT, "-o", matrix.parent / "ours"
    before, theirs, after = cost_of_plaidcli(*own_command)[0], cost_of(*command)[0], cost_of_plaidcli(*own_command)[0]
    ours = (before + after) / 2
    measured = f"{theirs / ours:.1f} times as fast as {peer} ({ours:.1f} s against {theirs:.1f} s)"
    return Figure(what, measured, f"at least {target} times", theirs / ours >= target)
