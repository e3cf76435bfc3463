PYTHON ?= python3
INSTALL = .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable
# Two workers for each core of a small machine, as many tests wait on a real server.
PYTEST = -m pytest --numprocesses 4 --dist worksteal
# Many containers set it, and then each process that the tests start compiles the source again.
unexport PYTHONDONTWRITEBYTECODE
# Debian's python3 comes without ensurepip; a pip outside the environment can fill it.
new_venv = $(PYTHON) -m venv $(1) || { $(PYTHON) -m venv --without-pip $(1) \
	&& $(PYTHON) -m pip --python $(1)/bin/python install --quiet pip; }
# A lock file would record the address of the registry, so package.json pins the versions.
npm_install = @command -v npm >/dev/null || { echo "needs npm: apt-get install npm" >&2; exit 1; }; \
	npm install --prefix $(1) --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error

.PHONY: demo test test-lowest setup lint bench soak assumptions dashboards grafana-schema javascript-tools

demo: .venv/has-product
	.venv/bin/statorwatch demo

test: setup
	.venv/bin/python $(PYTEST)

# The same tests, with each of the product's dependencies at the lowest version that it declares.
test-lowest: .venv-lowest/has-tools
	.venv-lowest/bin/python $(PYTEST)

lint: setup javascript-tools
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/pyright
	.venv/bin/python .ci/javascript/check.py dashboards/console

bench: setup
	OPENBLAS_NUM_THREADS=1 .venv/bin/python -m benchmarks

soak: setup
	.venv/bin/python -m benchmarks soak

assumptions: setup
	.venv/bin/python -m tests.support.assumptions

dashboards: setup
	.venv/bin/python -m statorwatch.dashboards.grafana

grafana-schema:
	$(call npm_install,tests/dashboards/schema)

javascript-tools: .ci/javascript/node_modules/has-tools

.ci/javascript/node_modules/has-tools: .ci/javascript/package.json
	$(call npm_install,.ci/javascript)
	touch $@

setup: .venv/has-tools

.venv/has-product: pyproject.toml constraints.txt
	$(call new_venv,.venv)
	$(INSTALL) .
	touch $@

.venv/has-tools: .venv/has-product
	$(INSTALL) '.[dev]'
	touch $@

.venv-lowest/has-tools: pyproject.toml
	$(call new_venv,.venv-lowest)
	sed -n '/^dependencies/,/^dev = /p' pyproject.toml | grep -oE '[a-z0-9-]+>=[0-9.]+' \
		| sed 's/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	touch $@
