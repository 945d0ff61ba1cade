# The tests need the version in .python-version, since Pinocchio has no build for a later one.
PYTHON ?= $(shell command -v python$$(cat .python-version) || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := app assets bridge envs policies twin

.PHONY: demo test browser system-browser lint format api bench soak assets clean

demo: $(VENV)/.core
	$(BIN)/fieldrig demo

test: $(VENV)/.test browser
	$(BIN)/pytest -n auto --dist worksteal

# The console's tests need Chromium: the system's if there is one, else Debian's, else Playwright's.
browser: $(VENV)/.test
	@$(MAKE) --silent system-browser || $(BIN)/playwright install chromium

system-browser:
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ] && apt-get update -qq \
			&& apt-get install -y -qq --no-install-recommends chromium; }

# mypy cannot follow pyproject.toml's mapping of folders to packages, so links stand in for it.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck/fieldrig
	for package in $(PACKAGES); do ln -sfn ../../../$$package build/typecheck/fieldrig/$$package; done
	MYPYPATH=build/typecheck:benchmarks:examples/fieldrig-example/src $(BIN)/mypy build/typecheck/fieldrig benchmarks examples docs

format: $(VENV)/.test
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

api: $(VENV)/.core
	$(BIN)/python docs/make_api.py

bench: $(VENV)/.test
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/start.py
	$(BIN)/python benchmarks/cables.py
	$(BIN)/python benchmarks/collisions.py
	$(BIN)/python benchmarks/inverse_kinematics.py
	$(BIN)/python benchmarks/family_rates.py
	$(BIN)/python benchmarks/long_logs.py
	$(BIN)/python benchmarks/rov_tasks.py --parts speed

# An hour: the fault campaigns, a stranger's arm, random imports, mutants, and ten minutes of live running.
soak: $(VENV)/.test
	$(BIN)/python benchmarks/fault_campaign.py --guards
	$(BIN)/python benchmarks/stand_in_campaign.py --guards
	$(BIN)/python benchmarks/vehicle_campaign.py --guards
	$(BIN)/python benchmarks/strangers_arm.py
	$(BIN)/python benchmarks/family_campaign.py
	$(BIN)/python benchmarks/random_mechanisms.py
	$(BIN)/python benchmarks/mutants.py
	$(BIN)/python benchmarks/rov_tasks.py --parts scores wire
	$(BIN)/python benchmarks/live.py

assets: $(VENV)/.test
	rm -rf build/cad
	$(BIN)/python -m fieldrig.assets.bravo7.cad build/cad/bravo7
	$(BIN)/fieldrig import build/cad/bravo7 --joints build/cad/bravo7/joints.toml --out assets/bravo7 --update
	$(BIN)/python -m fieldrig.twin.validation.maker_tables assets/bravo7
	$(BIN)/python -m fieldrig.assets.raptor.cad build/cad/raptor
	$(BIN)/fieldrig import build/cad/raptor --joints assets/raptor/joints.toml --out assets/raptor --update \
		--mass 75 --weight-in-water 44
	$(BIN)/python assets/spoke/cad.py assets/spoke
	$(BIN)/python -m fieldrig.assets.bluerov2.cad
	$(BIN)/python -m fieldrig.assets.alpha5.cad build/cad/alpha5
	$(BIN)/fieldrig import build/cad/alpha5 --joints build/cad/alpha5/joints.toml --out assets/alpha5 --update
	$(BIN)/fieldrig mount alpha5 --on bluerov2 --at 0.26,-0.11,-0.108 --trim --tether 25 --timestep 0.025 \
		--out assets/bluerov2_alpha5 --force
	$(BIN)/python examples/carrier/draw.py
	$(BIN)/python examples/excavator/draw.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# uv installs in a fraction of pip's time, but does not read pip's settings, so pip stands behind it.
$(VENV)/.test: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[test]' \
		|| $(BIN)/pip install --quiet --no-compile --editable '.[test]'
	touch $@ $(VENV)/.core

clean:
	rm -rf $(VENV) build dist fieldrig-demo *.egg-info
