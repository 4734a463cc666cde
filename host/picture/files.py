"""Reads pictures, animations and videos, and takes the samples out of an image or an array."""

import io
import itertools
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ...gateware.errors import InputError
from .formats import START_BYTES, unreadable, video_format
from .video import video_frames

__all__ = ["frames", "open_picture"]

Picture = Image.Image | NDArray[Any]

# The formats whose frames are an animation. In other formats, further frames are pages, layers or a
# camera's previews.
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF", "FLI")
# Browsers show a frame for 100 ms if it has no duration, or in a GIF one of 10 ms or less. Many
# files rely on that.
DEFAULT_FRAME_MS = 100
_UNSET_GIF_MS = 10
# Floats run from 0 to 1. A filter may overshoot a little, and that is clipped. A value above this
# limit more likely means another scale, such as 0 to 255, and is refused.
_FLOAT_LIMIT = 2


class Samples(NamedTuple):
    """A picture's values as they are stored, before gamma.

    Parameters
    ----------
    planes
        One array for a grey picture, or three for red, green and blue.
    alpha
        The opacity of each pixel, if the picture has any.
    full
        The value that stands for white, and for full opacity.
    """

    planes: list[NDArray[Any]]
    alpha: NDArray[Any] | None
    full: int


@contextmanager
def _reading(name: object) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the picture."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about damaged metadata, which is not needed
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            yield
    except (Image.DecompressionBombError, Image.DecompressionBombWarning, MemoryError):
        raise InputError(
            f"{name} is too large: the limit is {Image.MAX_IMAGE_PIXELS} pixels, so scale it down"
        ) from None
    except Exception as error:  # Pillow's decoders raise a dozen kinds on damaged data
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        cause = " ".join(str(error).split())[:80] or type(error).__name__
        raise InputError(f"{name} is damaged or cut short ({cause}); save it again") from None


def _upright(image: Image.Image) -> Image.Image:
    """Load an image, and turn it as its EXIF orientation says."""
    image.load()
    try:
        turned = image.getexif().get(ExifTags.Base.Orientation, 1) != 1
    except (SyntaxError, ValueError):  # the pixels are good without their metadata
        return image
    return (turned and ImageOps.exif_transpose(image)) or image


def frames(
    path: str | Path, *, size: tuple[int, int] | None = None
) -> Iterator[tuple[Image.Image, float]]:
    """Yield each frame of a picture, an animation or a video once, as `(image, seconds)`.

    A still picture is one frame of 0 seconds. Each image is turned upright.

    Parameters
    ----------
    path
        A local file. Its content tells its format, whatever its name is.
    size
        The width and height of the display that will show the frames. With it, a large video is
        reduced while it is decoded, which is much faster.

    Raises
    ------
    InputError
        During the iteration, if the file is missing, damaged, too large or of an unknown format.
    """
    if re.match(r"\w{2,}://", str(path)) and not os.path.exists(path):
        raise InputError(f"{path} is a URL, and only local files are read; download it first")
    with ExitStack() as stack:
        image = None
        with _reading(path):
            # Given a name, Pillow maps an uncompressed TIFF into memory and garbles a turned one.
            file: BinaryIO = stack.enter_context(open(path, "rb"))
            file = file if file.seekable() else io.BytesIO(file.read())
            start = file.read(START_BYTES)
            file.seek(0)
            if not (container := video_format(start)):
                with suppress(UnidentifiedImageError):
                    image = Image.open(file)
        if container:
            yield from video_frames(file, str(path), container, size)
        elif image:
            yield from _pillow_frames(image, path)
        else:
            raise unreadable(path, start)


def _pillow_frames(image: Image.Image, path: str | Path) -> Iterator[tuple[Image.Image, float]]:
    with _reading(path):
        animated = image.format in _ANIMATED and getattr(image, "is_animated", False)
    # An APNG may begin with a still for viewers that cannot animate.
    first = int(animated and bool(image.info.get("default_image")))
    for number in itertools.count(first) if animated else [image.tell()]:
        with _reading(path):
            try:
                image.seek(number)
            except EOFError:
                if number == first or number < getattr(image, "n_frames", 0):
                    raise
                return
            frame = _upright(image).copy()
        milliseconds = float(image.info.get("duration") or 0)
        if milliseconds <= (_UNSET_GIF_MS if image.format == "GIF" else 0):
            milliseconds = DEFAULT_FRAME_MS
        yield frame, milliseconds / 1000 if animated else 0.0


def file_plays(path: str | Path) -> int:
    """Return how many times a file asks to be played. 0 means for ever."""
    if not os.path.isfile(path):
        return 1  # a pipe cannot be read again
    try:
        with Image.open(path) as image:
            loop, gif = int(image.info.get("loop", -1)), image.format == "GIF"
    except UnidentifiedImageError:
        return 1  # a video
    # A GIF with a loop count of N plays N + 1 times. APNG and WebP play N times.
    return 1 if loop < 0 else loop + 1 if loop and gif else loop


def open_picture(path: str | Path) -> Image.Image:
    """Load a picture file and turn it upright. An animation or a video gives its first frame.

    Parameters
    ----------
    path
        A local file. Its content tells its format, whatever its name is.
    """
    return next(frames(path))[0]


def _image_array(image: Image.Image) -> NDArray[Any]:
    """Convert an image of any Pillow mode to an array of grey or RGB, with any alpha last."""
    if image.mode == "F":
        return np.asarray(image)
    if image.mode.startswith("I"):
        array = np.asarray(image)
        if isinstance(key := image.info.get("transparency"), int):
            array = np.where(array == key, 0, array)
        # Pillow opens some 16-bit files in its 32-bit mode, so only the values show the depth.
        if array.max(initial=0) > 0xFFFF:
            return array / np.iinfo(np.int32).max
        return np.maximum(array, 0).astype(np.uint16)
    if image.mode == "La":
        image = image.convert("LA")
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def samples(picture: Picture) -> Samples:
    """Check a picture, and split it into planes with no loss of precision."""
    if isinstance(picture, Image.Image):
        with _reading(getattr(picture, "filename", "") or "the picture"):
            picture = _image_array(_upright(picture))
    if not isinstance(picture, np.ndarray):
        raise InputError(
            f"a picture is a Pillow image or a NumPy array, not a {type(picture).__name__}; "
            "open_picture() reads a file"
        )
    array = np.atleast_2d(picture)
    array = array[..., None] if array.ndim == 2 else array
    if array.ndim != 3 or array.shape[2] > 4 or not array.size:
        raise InputError(
            "a picture has the shape (height, width), (height, width, 3) or (height, width, 4), "
            f"not {picture.shape}"
        )
    if array.dtype.kind == "b":
        array, full = array.astype(np.uint8), 1
    elif array.dtype.kind == "u" and array.itemsize <= 2:
        full = np.iinfo(array.dtype).max
    elif array.dtype.kind == "f":
        if not (np.isfinite(array).all() and array.max() <= _FLOAT_LIMIT):
            found = array.max() if np.isfinite(array).all() else "NaN or infinity"
            raise InputError(f"a picture of floats runs from 0 to 1, but has {found}; rescale it")
        array, full = array.clip(0, 1), 1
    else:
        raise InputError(
            f"a picture of {array.dtype} has no known full scale; "
            "use astype() to make it uint8, uint16, bool, or float from 0 to 1"
        )
    planes = list(np.moveaxis(array, 2, 0))
    alpha = planes.pop() if len(planes) % 2 == 0 else None
    return Samples(planes, alpha, full)
