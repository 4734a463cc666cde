"""DMX512 waveforms as `(level, microseconds)` pairs."""


def slot(value, stop=1, gap_us=0, bit_us=4):
    bits = [0, *(value >> n & 1 for n in range(8)), stop, 1]
    return [(bit, bit_us) for bit in bits] + ([(1, gap_us)] if gap_us else [])


def reset(break_us=92, mark_us=12):
    return [(0, break_us), (1, mark_us)]


def packet(values, start_code=0, break_us=92, mark_us=12, **timing):
    slots = [step for value in (start_code, *values) for step in slot(value, **timing)]
    return reset(break_us, mark_us) + slots


def in_ticks(waveform, sys_hz):
    return [(level, us * sys_hz / 1e6) for level, us in waveform]
