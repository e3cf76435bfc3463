PYTHON ?= python3
INSTALL = .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test setup lint bench soak dashboards grafana-schema

demo: .venv/has-product
	.venv/bin/statorwatch demo

test: setup
	.venv/bin/python -m pytest --numprocesses 2

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/pyright

bench: setup
	OPENBLAS_NUM_THREADS=1 .venv/bin/python -m benchmarks

soak: setup
	.venv/bin/python -m benchmarks soak

dashboards: setup
	.venv/bin/python -m statorwatch.dashboards.grafana

grafana-schema:
	npm install --prefix tests/dashboards/schema --no-package-lock --ignore-scripts --silent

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
