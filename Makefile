PYTHON ?= python3
INSTALL = .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test setup lint bench

demo: .venv/has-product
	.venv/bin/statorwatch demo

test: setup
	.venv/bin/python -m pytest

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/pyright

bench: setup
	OPENBLAS_NUM_THREADS=1 .venv/bin/python -m benchmarks

setup: .venv/has-tools

# Debian's python3 comes without ensurepip; a pip outside the environment can fill it.
.venv/has-product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv \
		&& $(PYTHON) -m pip --python .venv/bin/python install --quiet pip; }
	$(INSTALL) .
	touch $@

.venv/has-tools: .venv/has-product
	$(INSTALL) '.[dev]'
	touch $@
