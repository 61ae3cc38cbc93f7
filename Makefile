# Each target sets up what it needs, in .venv. Choose an interpreter with PYTHON=python3.12, and
# the versions that CI uses with CONSTRAINTS=constraints.txt.

PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?=
# Each process starts in its own half of the tests, so the two seldom compile the same kernel at once.
PYTEST_FLAGS ?= -n 2 --dist worksteal
BIN = $(abspath $(VENV))/bin
INSTALL = "$(BIN)/python" -m pip install --quiet

.PHONY: demo test coverage check hooks site lowest quick constraints

demo: $(VENV)/.has-plot
	"$(BIN)/walkbound" demo

test: $(VENV)/.has-test
	"$(BIN)/pytest" $(PYTEST_FLAGS)

# The tests marked `traced`. Then the lines that they missed, here and in build/coverage.
coverage: $(VENV)/.has-test
	"$(BIN)/pytest" $(PYTEST_FLAGS) -m traced --cov --cov-report=term --cov-report=html:build/coverage

# mypy finds a package by its folder's name, so it is shown the checkout under the name walkbound.
check: $(VENV)/.has-check
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/lint-imports"
	"$(BIN)/pre-commit" validate-config .pre-commit-config.yaml
	view=$$(mktemp -d) && trap 'rm -r "$$view"' EXIT && ln -s "$(CURDIR)" "$$view/walkbound" && \
	cd "$$view" && "$(BIN)/mypy" --config-file walkbound/pyproject.toml \
		-p walkbound.solvers -p walkbound.engine -p walkbound.jobs

# From now on, lint and format before each commit.
hooks: $(VENV)/.has-check
	"$(BIN)/pre-commit" install

# The manual, in build/site. A broken link or a malformed docstring fails it.
site: $(VENV)/.has-site
	"$(BIN)/mkdocs" build --strict

# The demo and the quick tests, at the lowest versions that pyproject.toml allows. Those have wheels
# for Python 3.11 and 3.12.
lowest:
	mkdir -p build
	$(PYTHON) .ci/versions.py lowest >build/lowest.txt
	$(MAKE) quick VENV=build/lowest CONSTRAINTS=build/lowest.txt

# The tests that lean hardest on other packages, and compile little that the demo has not.
quick: $(VENV)/.has-test
	scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && \
	"$(BIN)/walkbound" demo -o "$$scratch/demo" && "$(BIN)/walkbound" verify "$$scratch/demo/out"
	"$(BIN)/pytest" $$(cat .ci/quick-tests.txt)

# Move constraints.txt on to the newest versions. Commit it once .ci/run has passed.
constraints: | $(VENV)/bin/pip
	"$(BIN)/python" .ci/versions.py newest >constraints.new && mv constraints.new constraints.txt

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("walkbound needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"

# One stamp for each extra that is installed.
$(VENV)/.has-%: pyproject.toml $(CONSTRAINTS) | $(VENV)/bin/pip
	$(INSTALL) $(addprefix --constraint ,$(CONSTRAINTS)) --editable ".[$*]"
	touch "$@"
