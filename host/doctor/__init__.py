"""The PC's half of `ledchain doctor`, which makes the test patterns and draws the conclusions.

- `link` talks to a board that holds the doctor's bitstream.
- `pattern` describes what to play and what came back, and `instrument` plays it.
- `pins` finds outputs that are stuck or bridged, with no extra wire.
- `families` knows what each kind of chip passes on, and `chain` uses that to count the chips and
  to find the highest clock.
- `examination` runs these tests in an order that keeps the LEDs dark, and fills in a `diagnosis`.
- `meter` holds one pin at a time for a multimeter.
"""

__all__: list[str] = []
