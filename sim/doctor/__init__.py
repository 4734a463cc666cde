"""A simulated doctor on a chain of cores, with a fault planted in the wiring.

`faults` names the faults, `wiring` is the chain behind the doctor's pads, and `bench` runs both
behind a serial line. `virtual` puts that line on the socket of `ledchain virtual`.
"""

__all__: list[str] = []
