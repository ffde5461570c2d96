"""UnPaSt, run in an environment of its own. As a script, this file is the part that runs there."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

#: UnPaSt, and the two libraries that do its clustering.
REQUIREMENTS = ("unpast==0.1.11", "scikit-learn==1.6.1", "scikit-network==0.33.3")
#: This version of UnPaSt does not install on a later Python.
INSTALLABLE = sys.version_info < (3, 12)
#: Both are UnPaSt's defaults.
SEED = 42
FEWEST_SAMPLES = 5


def unpast(values):
    """The sample positions of each bicluster, best first. A run takes minutes, so its answer is kept in .peers."""
    from tests.evidence import ROOT

    # UnPaSt refuses a least size of more than half of the samples.
    options = {"seed": SEED, "min_n_samples": min(FEWEST_SAMPLES, values.shape[1] // 2)}
    checksum = hashlib.sha256(repr((REQUIREMENTS, options, values.shape)).encode() + values.tobytes())
    kept = ROOT / ".peers/unpast-answers" / f"{checksum.hexdigest()}.json"
    if not kept.exists():
        answer = _run_in_environment(values, options)
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(answer)
    return [np.array(samples) for samples in json.loads(kept.read_text())]


def _run_in_environment(values, options):
    from tests.evidence import ONE_THREAD, peer_environment

    python = peer_environment("unpast", *REQUIREMENTS) / "python"
    environment = os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0"}  # UnPaSt iterates over sets of names
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "matrix.npy"), values)
        command = [python, "-P", __file__, folder, json.dumps(options)]
        subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
        return Path(folder, "answer.json").read_text()


def _fit(folder, options):
    import pandas as pd
    from unpast.run_unpast import unpast as find_biclusters

    frame = pd.DataFrame(np.load(folder / "matrix.npy")).add_prefix("s").rename(index="g{}".format)
    frame.to_csv(folder / "matrix.tsv", sep="\t")
    found = find_biclusters(str(folder / "matrix.tsv"), out_dir=str(folder / "run"), **options)
    answer = [sorted(map(frame.columns.get_loc, samples)) for samples in found.get("samples", [])]
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _fit(Path(sys.argv[1]), json.loads(sys.argv[2]))
