"""The gateware behind `ledchain doctor`: a player and a sampler of pin patterns.

It knows nothing of LED chips. The PC sends a pattern, the board plays it on the display's pins and
logs what it sees there, and the PC draws the conclusions.

- `config` says which wires a bitstream has, and at which level each keeps the LEDs dark.
- `protocol` has the formats that the PC and the board exchange.
- `player` turns a pattern into pin levels, and `sampler` logs the changes on the pins.
- `doctor` joins both to the serial link.
"""

__all__: list[str] = []
