"""Works out a display's currents, heat and supply, for `ledchain info`.

`report` does the arithmetic, and `circuit` chooses the parts that keep the display safe while its
supplies come and go. `rows` turns the result into text, and `warnings` compares it with the limits.
"""

__all__: list[str] = []
