"""The frame store, which holds frames between their sources and the transmitter.

A source writes a frame bit by bit and then *commits* it, that is, declares it good. The transmitter
reads the committed frame from the start of its next refresh cycle, so it never shows a mix of two.

- `frame_store` is the component itself.
- `interface` has the signature by which a source writes, and the picture shown without a frame.
- `packing` computes how a frame lies in memory, and how many frames fit.
- `writer` gathers the arriving bits into memory words.
- `buffers` keeps track of where the shown, the waiting and the arriving frame are.
"""

__all__: list[str] = []
