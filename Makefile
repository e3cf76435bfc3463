PYTHON ?= python3

.PHONY: demo test setup lint bench

demo: setup
	.venv/bin/statorwatch demo

test: setup
	.venv/bin/python -m pytest

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/pyright

bench: setup
	OPENBLAS_NUM_THREADS=1 .venv/bin/python -m benchmarks

setup: .venv/installed

# Debian's python3 comes without ensurepip; a pip outside the environment can fill it.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv \
		&& $(PYTHON) -m pip --python .venv/bin/python install --quiet pip; }
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
