// Implements `Machine` of machine.py for any Verilated `Design`. verilator.py calls it through ctypes.

#include <cstdint>
#include <cstring>

#include "Vdesign.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

struct Context : VerilatedContext {
    Context() { threads(1); }  // The default would start a thread for every core.
};

struct Machine {
    Context context;
    Vdesign design{&context};
    unsigned char light[sizeof design.light] = {};
};

}  // namespace

EXPORT int64_t light_size() { return sizeof(Machine::light); }

EXPORT Machine* create(uint64_t idle) {
    Machine* machine = new Machine;
    machine->design.tick = 0;
    machine->design.inputs = idle;
    machine->design.eval();
    return machine;
}

EXPORT void destroy(Machine* machine) {
    // A model's destructor looks for its context in a thread-local variable.
    Verilated::threadContextp(&machine->context);
    delete machine;
}

// Applies up to `count` input words, and returns how many it applied. Each array has room for
// `count` entries. `*changes` becomes the number of entries in `light_at` and `light`.
EXPORT int64_t run(Machine* machine, int clocked, const uint64_t* inputs, int64_t count,
                   uint64_t stop, uint64_t* outputs, int64_t* light_at, unsigned char* light,
                   int64_t* changes) {
    Verilated::threadContextp(&machine->context);
    Vdesign& design = machine->design;
    constexpr size_t size = sizeof machine->light;
    *changes = 0;
    for (int64_t step = 0; step < count; step++) {
        if (clocked || design.inputs != inputs[step]) {
            design.inputs = inputs[step];
            design.tick = 0;
            design.eval();
        }
        if (std::memcmp(machine->light, &design.light, size)) {
            std::memcpy(machine->light, &design.light, size);
            std::memcpy(light + *changes * size, machine->light, size);
            light_at[(*changes)++] = step;
        }
        outputs[step] = design.outputs;
        if (clocked) {
            design.tick = 1;
            design.eval();
        }
        if (outputs[step] & stop) return step + 1;
    }
    return count;
}
