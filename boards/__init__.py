"""Puts the controller, or a chip's core, on an iCE40 board.

Describing a board
    `spec` is what ledchain knows of a board, `records` has the boards that ship and reads a
    user's own, and `fpgas` lists the devices.
Fitting a display to it
    `pins` gives each signal a connector pin, and `spare` finds wired pins with no signal.
    `clocks` chooses the system clock, and `baud` knows the serial link's rates.
The designs
    `top` is the controller with its pads, and `emulator` is one chip's core. `ice40` has the
    FPGA's primitives, and `watchdog` turns the LEDs off if the clock stops.
Building and flashing
    `build` makes a bitstream, through `toolchain` (the cache) and `synthesis` (the tools).
    `flash` writes it to the board with one of the `programmers`.
"""

__all__: list[str] = []
