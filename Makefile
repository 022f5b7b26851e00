PYTHON ?= python3

.PHONY: quickstart test lint docs lowest

quickstart: .venv/installed
	.venv/bin/bbob-noisy-es run runners/quickstart.toml

test: .venv-test/installed
	.venv-test/bin/pytest -n 2

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

docs: .venv-test/installed
	.venv-test/bin/mkdocs build

# The README's examples, a report, workers and the sampler, at the lowest versions in setup.cfg.
lowest: .venv-lowest/installed
	rm -rf results/lowest
	.venv-lowest/bin/bbob-noisy-es run -a opl -d 5 -i 1-3 --budget 1e3 --compare ref:auto,ref:lra -o results/lowest
	.venv-lowest/bin/bbob-noisy-es summary results/lowest --latex
	.venv-lowest/bin/pytest -k 'not every_run_command' tests/test_docs.py tests/core/test_kernel_cache.py \
		tests/interfaces/test_executors.py tests/interfaces/test_optuna.py

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv-test/installed: setup.cfg
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/pip install --quiet --disable-pip-version-check -e ".[test]"
	touch $@

.venv-lowest/installed: setup.cfg
	$(PYTHON) -m venv .venv-lowest
	sed -nE '/^install_requires/,/^optuna-gp/s/^ +([A-Za-z0-9-]+) >=([0-9.]+).*/\1==\2/p' setup.cfg > .venv-lowest/pins
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check -c .venv-lowest/pins \
		-e ".[dask,optuna]" hypothesis pytest pytest-timeout scikit-learn
	touch $@
