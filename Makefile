PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference genes bench validate browser

demo: .venv/installed
	$(BIN)/plaidcli plaid sample_data/golub.tsv.gz --samples sample_data/golub_samples.tsv --html -o demo

test: .venv/installed-dev browser
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rewrites docs/options.md from the commands, and the output and pictures of the manual from its examples.
reference: .venv/installed-dev
	$(BIN)/python -m tests.reference
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m tests.manual

# Remakes the built-in gene tables. Debian has the databases as r-bioc-org.hs.eg.db and r-bioc-go.db.
R_LIBRARY ?= /usr/lib/R/site-library
genes: .venv/installed
	$(BIN)/python -m plaidcli.genes.make_tables $(R_LIBRARY)

# TOPICS picks some of the modules, as in: make bench TOPICS=reading
bench: .venv/installed-dev
	$(BIN)/python -m tests.evidence benchmarks $(TOPICS)

validate: .venv/installed-dev
	$(BIN)/python -m tests.evidence validation $(TOPICS)

# The page is tested in Chromium. Where it is absent and cannot be installed, those tests skip.
browser:
	@if ! command -v chromium >/dev/null && command -v apt-get >/dev/null && [ "$$(id -u)" = 0 ]; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium; \
	fi >/dev/null

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
