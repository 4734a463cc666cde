"""The doctor's synthesized netlist, wired by its package pins to cores with planted faults."""

import json
import re

from amaranth.back import verilog

from ledchain.sim.doctor.wiring import FaultyDisplay
from ledchain.sim.engine.verilator import VerilatorMachine, compile_library
from support.netlist import cell_models, netlist_verilog, replace_once, system_hz, tie_open_inputs
from support.schematics import SCHEMATICS


def _open_pad(model):
    """An SB_IO whose driver is brought out, so that a fault can overrule it on the pad."""
    model = replace_once(model, "SB_IO (", "OPEN_IO (output DRIVES, output LEVEL,")
    model = replace_once(model, "inout  PACKAGE_PIN", "input PACKAGE_PIN")
    tristate = "assign PACKAGE_PIN = OUTPUT_ENABLE ? dout : 1'bz;"
    model = replace_once(model, tristate, "assign DRIVES = OUTPUT_ENABLE, LEVEL = dout;")
    return re.sub(r".*assign PACKAGE_PIN.*", "", model)


def netlist_machine(folder, display, config, chips):
    """Returns a function that starts a board with the input and output words of `DoctorDesign`."""
    board = SCHEMATICS[display.board.name]
    top = json.loads((folder / "top.json").read_text())["modules"]["top"]
    cells = [cell for cell in top["cells"].values() if cell["type"] != "$scopeinfo"]
    assert system_hz(cells, board.crystal_hz) == config.sys_hz
    macros, models = cell_models(config.sys_hz)
    models["OPEN_IO"] = _open_pad(models["SB_IO"])
    pcf = (folder / "top.pcf").read_text()
    port_on = {pin: port for port, pin in re.findall(r"^set_io (\S+) (\w+)$", pcf, re.M)}
    wired = {port_on[board.crystal]: "crystal", port_on[board.rx]: "rx"}
    wired[port_on[board.tx]] = "tx"

    for cell in cells:
        tie_open_inputs(cell, models[cell["type"]])
        for name, bits in cell["parameters"].items():
            if name.startswith("INIT_"):
                cell["parameters"][name] = bits.replace("x", "0")
    for bit, wire in enumerate(config.wires):
        port = port_on[board.pin(display.pins[wire])]
        wired[port] = f"pads[{bit}]"
        if wire in config.outputs:
            net = top["ports"][port]["bits"]
            [pad] = [cell for cell in cells if cell["connections"].get("PACKAGE_PIN") == net]
            pad["type"], top["ports"][port]["direction"] = "OPEN_IO", "input"
            for number, name in enumerate(("DRIVES", "LEVEL")):
                pad["connections"][name] = bits = [10**6 + 2 * bit + number]
                pad["port_directions"][name] = "output"
                top["ports"][f"{name}{bit}"] = {"direction": "output", "bits": bits}
                wired[f"{name}{bit}"] = f"{name.lower()}[{bit}]"

    width = len(config.outputs)
    bench = f"""
        module bench(input tick, input [63:0] inputs, output [63:0] outputs, output light);
            wire clock_stops = 0, pll_runs_on = 0, lock_stays = 0;
            wire [{width - 1}:0] drives, level;
            wire [{len(config.wires) - 1}:0] pads;
            wire crystal, rx, tx;
            assign crystal = tick, rx = inputs[0], outputs[0] = tx, outputs[63:3] = 0, light = 0;
            top fpga({", ".join(f".{port}({net})" for port, net in wired.items())});
            display display(.clk(tick), .rst(0), .fault(inputs[63:1]), .levels(level),
                .released(~drives), .pads(pads), .lit(outputs[1]), .shorted(outputs[2]));
        endmodule
    """
    source = "\n".join(
        [
            "`define NO_ICE40_DEFAULT_ASSIGNMENTS",
            macros,
            *(models[kind] for kind in sorted({cell["type"] for cell in cells})),
            netlist_verilog(top, folder),
            verilog.convert(FaultyDisplay(config, chips), name="display", emit_src=False),
            bench,
        ]
    )
    library = compile_library(source, lambda: source, ["--x-assign", "1", "--no-timing"])
    return lambda: VerilatorMachine(library, clocked=True, idle=1)
