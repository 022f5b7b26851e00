PYTHON ?= python3

.PHONY: quickstart test lint docs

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

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv-test/installed: setup.cfg
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/pip install --quiet --disable-pip-version-check -e ".[test]"
	touch $@
