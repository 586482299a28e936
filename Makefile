# `make demo` and `make test` each set up all that they need.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PAGE := rtengine/_surfaces/web/static
SYSTEM := sh .ci/system-packages

.PHONY: demo test bench soak docs check-page

demo: $(VENV)/.run
	@$(SYSTEM) libportaudio2 || true  # without PortAudio the demo writes its mix to a file
	$(BIN)/rtengine demo $(ARGS)

test: test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest $(ARGS)

bench: test-tools
	$(BIN)/python -m bench $(ARGS)

soak: test-tools
	$(BIN)/python -m bench.soak $(ARGS)

docs: test-tools
	$(BIN)/python docs/figures/controls.py

# The page's types and layout. It needs Node, which nothing else does.
check-page:
	npx --yes --package typescript@5 tsc -p $(PAGE)/js
	npx --yes prettier@3 --check $(PAGE)/js $(PAGE)/css

.PHONY: test-tools
test-tools: $(VENV)/.dev
	@$(SYSTEM) libportaudio2 jackd2 zam-plugins liblo-tools chromium

$(VENV)/.created:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(SYSTEM) python3 python3-venv
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.run: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.run
