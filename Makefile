# Each target sets up what it needs, in .venv/ and target/.

PYTHON ?= python3
BIN := .venv/bin
SOURCES := .cargo/config.toml pyproject.toml Cargo.toml Cargo.lock \
	$(shell find rust/core rust/bindings cuda -type f -not -path '*/target/*')

# The latest release, which `lint` and `compare` check against.
RELEASE := c961bea

.PHONY: demo quick test lint compare bench gpu-count clean

demo: .venv/.built
	$(BIN)/python examples/wide_amplitudes.py

quick: .venv/.built .venv/.test
	$(BIN)/pytest -q -n auto -m "not slow"

test: .venv/.built .venv/.test
	cargo test --locked --package paramzx --package paramzx-bench
	$(BIN)/python tests/emulator/install.py
	$(BIN)/pytest -q

lint: .venv/.built .venv/.test .venv/.lint
	cargo fmt --all --check
	cargo fmt --check --manifest-path rust/fuzz/Cargo.toml
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps --package paramzx
	$(BIN)/python .ci/public_api.py $(RELEASE)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml paramzx._native

compare: .venv/.built .venv/.test
	$(BIN)/python bench/compare.py $(RELEASE) $(JOBS)

bench:
	cargo bench --locked --package paramzx-bench

gpu-count: .venv/.built
	$(BIN)/python tests/emulator/install.py
	@$(BIN)/python bench/gpu_count.py

clean:
	rm -rf .venv target python/paramzx/_native.*.so

.venv/.made:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'pip>=25.1' 'maturin>=1.9.4,<2'
	touch $@

.venv/.built: $(SOURCES) .venv/.made
	env -u CONDA_PREFIX VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin develop --release --locked
	touch $@

# The dependency groups of pyproject.toml.
.venv/.test .venv/.lint .venv/.bench: .venv/.%: pyproject.toml .venv/.made
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
