"""The serial link, over which a PC sends frames to the controller and gets replies.

docs/inside/protocol.md specifies the bytes on the wire. Both ends share two modules:

- `protocol` has the protocol's constants, and the records `Identity` and `Status`.
- `details` has the further record that a board sends when it is asked, and its checksums.

`codec` is the PC's end: it builds packets and parses replies. The board's end is `link`, which
joins the remaining modules::

    rx -> uart -> cobs -> packets (with expander) -> frame store
                             |
    tx <- uart <--------- replies
"""

__all__: list[str] = []
