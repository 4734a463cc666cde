"""Models the logic that a panel has between its connector and its LED drivers.

`panel_logic`
    Joins the models below. The checks and the replay all see a trace through it.
`rows`
    The row drivers, which turn the `addr` pins into the rows that have power.
`startup`
    Drivers that stay dark until their registers are written.
`signals`
    Helpers that follow a signal from one chunk of a trace to the next.
"""

__all__: list[str] = []
