# A thin layer over the `lbcbook` command. Every path is relative, so the checkout may be anywhere.
PYTHON ?= python3
PY := .venv/bin/python
READY := .venv/ready
CODE := lbcbook notebooks tests benchmarks

# Values reach the command through the environment, so neither make nor the shell rewrites them.
export LBC_PARAMS := $(value PARAMS)
export LBC_OUT := $(value OUT)
export LBC_NOTEBOOK := $(value NOTEBOOK)
export LBC_SCHEDULER := $(value SCHEDULER)
unexport PARAMS OUT NOTEBOOK SCHEDULER
RUN = $${LBC_PARAMS:+"--params=$$LBC_PARAMS"} $${LBC_OUT:+"--out=$$LBC_OUT"} \
	$${LBC_SCHEDULER:+"--scheduler=$$LBC_SCHEDULER"} $(if $(filter-out 0 no false,$(FORCE)),--force)

.DEFAULT_GOAL := help
.PHONY: help figures html lab test test-browser refresh bench lock

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "  make %-13s %s\n", $$1, $$2}'
	@echo 'figures and html take PARAMS="trials=1e6 snr_db=-10,0,10", OUT=folder, FORCE=1'
	@echo 'and SCHEDULER=tcp://host:port; figures also takes NOTEBOOK=evaluation.'

figures: $(READY) ## write every figure and table to figures/ (results/ with PARAMS)
	@$(PY) -m lbcbook figures $(RUN) $${LBC_NOTEBOOK:+"$$LBC_NOTEBOOK"}

html: $(READY) ## write the executed book as static pages to site/
	@$(PY) -m lbcbook html $(RUN)

lab: $(READY) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks

test: $(READY) ## lint, type-check, test, and recompute every stored output
	$(PY) -m ruff check $(CODE)
	$(PY) -m ruff format --check $(CODE)
	$(PY) -m mypy
	$(PY) -m pytest -q -n auto --dist loadfile --nbval --nbval-current-env notebooks lbcbook tests

test-browser: $(READY) ## move the sliders and read the pages in Chromium
	$(PY) -m pytest -q -m browser tests/test_browser.py

refresh: $(READY) ## rebuild figures/ and the outputs stored in the notebooks
	@$(PY) -m lbcbook figures --store-outputs $(if $(filter-out 0 no false,$(FORCE)),--force)

bench: $(READY) ## measure speed and memory against peers, as ratios
	$(PY) benchmarks/bench.py

lock: $(READY) ## rewrite requirements.lock from pyproject.toml
	$(PY) -m pip install --quiet uv
	$(PY) -m uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--fork-strategy fewest --no-header --no-annotate --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lbcbook needs Python 3.11 or later; name one with PYTHON=...")'
	@echo "Setting up .venv (once; a minute or two)"
	@test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	@$(PY) -m pip install --quiet --no-deps --no-compile --requirement requirements.lock
	@$(PY) -m pip install --quiet --no-deps --no-build-isolation --editable .
	@$(PY) -W ignore -m compileall -qq -j0 -x '/tests?/' .venv/lib || true
	@$(PY) -c "import matplotlib.font_manager" 2>/dev/null
	@touch $@
