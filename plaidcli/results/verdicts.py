"""The grades of a finding in new samples, as the column `verdict` has them, and the words for each."""

import numpy as np
import pandas as pd

from plaidcli.results.links import SIGNIFICANT

HOLDS, WEAKER, ABSENT, UNCLEAR, UNGRADED = "holds", "weaker", "absent", "unclear", "ungraded"
#: Each goes on from "Program 1".
WORDS = {
    HOLDS: "holds",
    WEAKER: "is weaker",
    ABSENT: "is absent",
    UNCLEAR: "cannot be told from random genes",
    UNGRADED: "cannot be graded",
}


def verdicts_of(replication: pd.DataFrame) -> pd.Series:
    """Give each row's verdict, or "" if it has no test. What an earlier release applied has no grades."""
    if "verdict" in replication:
        return replication["verdict"]
    q_values = replication["q_value"]
    return pd.Series(np.select([q_values < SIGNIFICANT, q_values.notna()], [UNGRADED, UNCLEAR], ""), q_values.index)
