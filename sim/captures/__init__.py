"""Reads the captures of logic analysers, oscilloscopes and simulators into a `Trace`.

`formats.open_capture` recognises a file and lists its channels. `Capture.read`, in `capture`, then
reads the channels that are wanted. Each format has its own modules:

- VCD: `vcd` and `vcd_header`.
- FST: `fst` and `fst_worker`.
- sigrok sessions: `sigrok`.
- CSV: `table`, which uses `titles` and `columns` for the header, and `rows` and `volts` for the
  samples.

`text` reads large text files in blocks, `rates` works out sample rates, and `foreign` names the
formats that are not read.
"""

__all__: list[str] = []
