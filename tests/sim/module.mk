# SPDX-License-Identifier: GPL-2.0-only
# A seed is 20 power cuts. `make sim-fast` builds a simulator without sanitisers, for long hunts.

SIM := $(O)/tests/sim
SIM_SOURCES := $(wildcard tests/sim/*.c) tests/vm/drives/timing.c

$(eval $(call program,$(SIM),san,fiber,$(SIM_SOURCES),-lm))
$(eval $(call program,$(SIM)-fast,opt,fiber,$(SIM_SOURCES),-lm))

TEST_DEPS += $(SIM)
TEST_COMMANDS += '$(SIM) --seeds 100' '$(SIM) --scenario all'
SOAK_DEPS += $(SIM)
SOAK_COMMANDS += '$(SIM) --seed 101 --seeds 5000' '$(SIM) --scenario all --seed 2 --seeds 20' \
	tests/sim/plant-bugs

.PHONY: sim sim-fast
sim: $(SIM)
sim-fast: $(SIM)-fast
