"""Bit streams for the two PWM chips, written straight from their datasheets."""


def sct2007_frame(prescaler, levels, zeros=2):
    words = "".join(f"01{level:010b}" for level in levels)
    return "1" * 16 + f"01{prescaler:012b}" + words + "0" * zeros


def sct2518_frame(levels):
    return "".join(f"{level:08b}" for level in levels)


def on_counts(words, width):
    """For each output, in how many of these `out` words it is on."""
    return [sum(word >> n & 1 for word in words) for n in range(width)]
