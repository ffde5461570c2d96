"""The name of a run's row. tests/validation/handoffs.py tries the same prefixes on MultiQC itself."""

import re
from dataclasses import replace

from plaidcli import load_result
from plaidcli.results.multiqc import multiqc_summary

#: MultiQC would cut each down to another of them, or they would be equal in ASCII.
CONFUSABLE_PREFIXES = [
    *("liver", "liver_trimmed", "liver_val", "liver.trimmed", "liver trimmed", "liver_", "liver-", "liver.bam"),
    *("success1", "success2", "liverAligned", "肝臓", "心臓", "दिल", "दाल", "<b>liver", "&b&liver"),
]


def name_of(result, prefix):
    (name,) = multiqc_summary(result, prefix)["data"]
    return name


def test_each_prefix_has_a_name_of_its_own_that_multiqc_leaves_whole(fitted_once):
    result = load_result(fitted_once)
    names = {prefix: name_of(result, prefix) for prefix in CONFUSABLE_PREFIXES}
    assert len(set(names.values())) == len(names)
    assert not [name for name in names.values() if re.search(r"[._|<>&'\"]|ccs|Aligned|[- ]$", name)]
    assert [names[prefix] for prefix in ("liver", "liver_val", "दिल")] == [
        "plaid liver",
        "plaid liver val",
        "plaid दिल",
    ]


def test_runs_without_a_prefix_are_told_apart_by_data_and_options(fitted_once):
    result = load_result(fitted_once)
    report = result.report
    changes = [{}, {"input": {**report["input"], "sha256": "0"}}, {"identity": {**report["identity"], "--seed": 1}}]
    names = {name_of(replace(result, report={**report, **change}), None) for change in changes}
    assert len(names) == 3 and all(name.startswith("plaid matrix (") for name in names)
