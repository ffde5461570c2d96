matrix: sample_data/golub.tsv.gz
samples: sample_data/golub_samples.tsv

# The options of each step, one word to an item.
prepare: [--top-variable, 1000]
plaid: [--max-layers, 5]
shave: [--clusters, 3]
probit: [--clusters, 2-6, --all-eigensamples]

# Cohorts to fit apart, each with its own options, and then to join. Either part of this file may be left out.
cohorts:
  odd:
    matrix: sample_data/golub.tsv.gz
    samples: sample_data/golub_samples.tsv
    options: [--keep-columns, "*[13579]"]
  even:
    matrix: sample_data/golub.tsv.gz
    samples: sample_data/golub_samples.tsv
    options: [--keep-columns, "*[02468]"]
consensus: [--min-cohorts, 2]
