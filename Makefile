PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The shell reads the name from the environment, so any character in it stays text.
override PICTURE := $(or $(value PICTURE),examples/picture.png)
export PICTURE

.PHONY: demo test slow formal docs lint bench clean

demo: $(VENV)/.base
	@mkdir -p build
	@# zsh and sh leave the tilde of PICTURE=~/photo.jpg as it is.
	case $$PICTURE in "~/"*) PICTURE=$$HOME/$${PICTURE#??};; esac; \
	$(BIN)/ledchain sim -o build/demo.png -- obegransad "$$PICTURE"
	$(BIN)/ledchain build obegransad -o build/obegransad

test: $(VENV)/.test
	$(BIN)/pytest -n auto -m "not slow and not formal and not examples"

slow: $(VENV)/.slow
	$(BIN)/pytest -n auto -m slow

formal: $(VENV)/.test $(VENV)/.formal
	$(BIN)/pytest -n auto -m formal

docs: $(VENV)/.test $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning -d build/doctrees docs build/docs
	$(BIN)/pytest -n auto -m examples
	@echo "The manual is at build/docs/index.html"

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# mypy needs to see the four folders under the package's name.
	@mkdir -p build/types/ledchain
	@for part in gateware boards sim host; do ln -sfn ../../../$$part build/types/ledchain/$$part; done
	MYPYPATH=build/types $(BIN)/mypy -p ledchain.gateware -p ledchain.boards -p ledchain.sim -p ledchain.host

bench: $(VENV)/.base
	$(BIN)/python -m benchmarks

clean:
	rm -rf build

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.test $(VENV)/.slow $(VENV)/.formal $(VENV)/.docs $(VENV)/.lint: $(VENV)/.%: $(VENV)/.base
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
