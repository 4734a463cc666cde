"""What each chip family demands of a controller's pins.

`base` has the interface, `ChipFamily`, and `table` picks the family for a chain. The families are
`shift` (with `row_rules` and `startup_rules`), `sct2007` (with `sct2007_frames` and `sct2007_lane`)
and `sct2518`. They share three sets of tools:

- `edges`, for *timing* rules, which measure the time between edges in one chunk of a trace.
- `bus`, for *protocol* rules, which look at the bits of a whole trace and find its loads.
- `load_periods`, for choosing the stretch of time in which light is measured.
"""

__all__: list[str] = []
