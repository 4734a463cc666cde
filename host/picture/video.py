"""Decodes video files with PyAV, which is an optional dependency."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from PIL import Image

from ...gateware.errors import InputError

__all__: list[str] = []

DEFAULT_FPS = 25  # for a file that states no rate
# The decoder reduces a large frame many times faster than `fit` could, but it averages the values
# before gamma, which darkens fine detail. As a compromise it stops at this multiple of the
# display's size, or at `MIN_SIDE` pixels, and leaves the rest to be done in linear light.
OVERSAMPLING = 2
MIN_SIDE = 180
_LONGEST_FRAME_S = 3600  # a frame that seems to last longer is a jump in the timestamps


def video_frames(
    file: BinaryIO, name: str, container_format: str, size: tuple[int, int] | None
) -> Iterator[tuple[Image.Image, float]]:
    """Yield each frame, upright, with its seconds. `size` is that of the display, if known."""
    try:
        import av
    except ImportError:
        raise InputError(
            f'{name} is a video, which needs `pip install "ledchain[video]"`; or save it as GIF'
        ) from None
    # With no protocol allowed, FFmpeg cannot open any other file or URL that the video names.
    options = {"protocol_whitelist": "none"}
    try:
        with av.open(file, "r", container_format, options, metadata_errors="replace") as container:
            if not container.streams.video:
                raise InputError(f"{name} has no video track; name a picture or a video")
            stream = container.streams.video[0]
            stream.thread_type = "AUTO"
            yield from _timed(container.decode(stream), stream, name, size)
    except InputError:
        raise
    except (av.FFmpegError, OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{name} is damaged, cut short or in an unknown codec ({cause}); save it again as MP4"
        ) from None


def _timed(
    decoded: Iterator[Any], stream: Any, name: str, size: tuple[int, int] | None
) -> Iterator[tuple[Image.Image, float]]:
    """Yield each frame with the time until the next. Phones and screen recorders vary the rate."""
    frame = next(decoded, None)
    if frame is None:
        raise InputError(f"{name} has no frame that can be decoded; save it again as MP4")
    usual_s = 1 / float(stream.guessed_rate or DEFAULT_FPS)
    aspect = float(stream.sample_aspect_ratio or 1)
    while frame is not None:
        following, seconds = next(decoded, None), 0.0
        if following is not None and None not in (frame.pts, following.pts, frame.time_base):
            seconds = float((following.pts - frame.pts) * frame.time_base)
        yield _picture(frame, aspect, size), seconds if 0 < seconds < _LONGEST_FRAME_S else usual_s
        frame = following


def _picture(frame: Any, aspect: float, size: tuple[int, int] | None) -> Image.Image:
    """Convert a decoded frame to an upright image with square pixels, reduced to suit `size`."""
    turns = round(frame.rotation / 90) % 4  # anticlockwise
    width, height = frame.width * min(max(aspect, 0.25), 4), frame.height
    if size:
        across, down = (
            max(OVERSAMPLING * side, MIN_SIDE) for side in size[:: -1 if turns % 2 else 1]
        )
        scale = min(max(across / width, down / height), 1)
        width, height = width * scale, height * scale
    image: Image.Image = frame.to_image(
        width=max(round(width), 1), height=max(round(height), 1), interpolation="AREA"
    )
    return image.rotate(90 * turns, expand=True) if turns else image
