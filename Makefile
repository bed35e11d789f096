PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL = -m pip install --quiet --disable-pip-version-check
RUN := .venv/.ready-to-run
TEST := .venv/.ready-to-test
LAB := .venv/.ready-to-teach
ALL := .venv/.ready-to-develop

.PHONY: help install reproduce figures test lint versions notebooks equations lab book bench slurm

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile | expand -t 12

install: $(ALL) ## Make .venv with the package and all its tools

reproduce: $(RUN) ## Draw every figure at the quick preset, into results/
	$(BIN)/stnoise reproduce

figures: $(RUN) ## Draw every figure at the paper's scale, into figures/, and write the gallery
	$(BIN)/stnoise reproduce --preset paper --out figures
	$(BIN)/python tools/gallery.py

test: $(TEST) ## Run the tests and examples, and compare the notebooks with their stored outputs
	$(BIN)/pytest -q -n 2 --dist worksteal tests
	$(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env notebooks

lint: $(ALL) ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

versions: $(ALL) ## Try the lowest and the newest versions, and look for other systems' wheels
	$(BIN)/python tools/versions.py

slurm: $(RUN) ## Run the manual's job array on a SLURM of its own, on this machine
	$(BIN)/python tools/slurm.py

notebooks: $(RUN) ## Run the notebooks and store their outputs
	$(BIN)/python tools/refresh.py

equations: $(ALL) ## Write docs/equations.md from the tests' markers
	$(BIN)/python tests/equation_table.py

lab: $(LAB) ## Open your own copy of the lessons in JupyterLab
	$(BIN)/stnoise lab

book: $(ALL) build/mathjax ## Build the lessons and the manual as a site, in build/book
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs -d build/doctrees . build/book
	@echo "Open build/book/index.html"

bench: .venv-bench/.ready ## Measure speed, accuracy and memory beside other libraries
	.venv-bench/bin/python benchmarks/run.py

$(RUN): pyproject.toml constraints.txt
	$(PYTHON) tools/install.py numba nbval
	@touch $@

$(TEST): pyproject.toml constraints.txt
	$(PYTHON) tools/install.py numba test
	@touch $(RUN) $@

$(LAB): pyproject.toml constraints.txt
	$(PYTHON) tools/install.py numba nbval lab
	@touch $(RUN) $@

$(ALL): pyproject.toml constraints.txt
	$(PYTHON) tools/install.py numba dev
	@touch $(RUN) $(TEST) $(LAB) $@

# The peers get an environment of their own, because parafields needs an old jsonschema.
.venv-bench/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-bench
	grep -v '^jsonschema==' constraints.txt > .venv-bench/constraints.txt
	.venv-bench/bin/python $(PIP_INSTALL) -c .venv-bench/constraints.txt -e ".[bench]"
	@touch $@

# With npm the book carries MathJax and works offline. Without it, pages fetch MathJax themselves.
build/mathjax:
	@mkdir -p build
	if command -v npm >/dev/null; then \
	  cd build && tar xzf "$$(npm pack --silent mathjax@3.2.2)" && mv package mathjax; \
	fi
