"""What lies between a controller's pins and the chips: inverters, row drivers and a start-up.

    pins -> inverters -+-> chips' inputs ---> cores --+
                       +-> start-up registers --------+-> LEDs
                       +-> row driver ----------------+

The timing rules, the protocol checks and the replay all look at the pins through a `PanelLogic`.
"""

__all__: list[str] = []
