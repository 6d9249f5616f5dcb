PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
UV_VERSION := 0.13.15
# glibc would hand each frame's memory back to the kernel, which costs the tests a tenth of their time.
KEEP_MEMORY := MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_TOP_PAD_=16777216

.PHONY: setup demo test lint figures bench lock clean

setup: $(READY)

# --no-deps: the lock is complete, and leaves out what pyindi-client declares but never imports.
$(READY): requirements.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==$(UV_VERSION)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --compile-bytecode -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation -e .
	touch $@

demo: $(READY)
	rm -rf build/demo
	$(BIN)/aureole simulate --hours 3 --sky natural --data build/demo

# Where Python may not keep bytecode, each daemon and worker that a test starts would compile anew.
test: $(READY)
	$(BIN)/python -m compileall -q retrieval drivers db simulators daemon
	$(KEEP_MEMORY) $(BIN)/pytest -n 5 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: $(READY)
	$(BIN)/python -m docs.figures --out build/figures

bench: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks

lock:
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group dev --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock

clean:
	rm -rf build dist .venv
