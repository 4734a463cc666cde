"""The *local sources*, which make frames on the board itself, without a PC.

- `source` is the base class of a source, and `local_sources` builds those that are configured.
- `arbiter` decides whether the serial link or one of the sources may write into the frame store.
- `dmx_source` shows DMX512. `universe` keeps its slots from one packet to the next.
- `show` plays a stored show. `show_record` reads one frame of it through `flash`, and
  `show_format` defines how it lies in the flash.
- `fade` runs a wave of light over five LEDs.
- `sparse` makes a whole frame of the few levels that DMX512 or the fade sets.
"""

__all__: list[str] = []
