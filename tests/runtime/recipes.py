"""Where the workflow recipes are, and how to run the dask-jobqueue script at a small size."""

import re
import sys

from tests.evidence import ROOT

WORKFLOWS = ROOT / "docs/workflows"


def jobqueue_command(**settings):
    """The start of a command that runs the script on the loopback interface, with these values for its constants."""
    script = (WORKFLOWS / "dask_slurm.py").read_text()
    for name, value in settings.items():
        script, n_found = re.subn(rf"^{name} = .*", f"{name} = {value!r}", script, flags=re.MULTILINE)
        assert n_found == 1, name
    return sys.executable, "-c", script, "lo0" if sys.platform == "darwin" else "lo"
