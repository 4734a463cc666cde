"""Recognises files that Pillow does not read: videos, and formats that need converting first."""

import re
from pathlib import Path

from ...gateware.errors import InputError

__all__: list[str] = []

START_BYTES = 1024  # read from a file's start, which is enough for every pattern below

# A pattern for the first bytes of each video container, under FFmpeg's name for it. Only containers
# that hold all their data are listed, so a video can never make FFmpeg open another file or a URL.
_VIDEOS = {
    "mov": rb".{4}(ftyp(?!hei|hev|mif1|msf1|avi[fs]|crx )|moov|mdat|wide|free)",
    "matroska": rb"\x1aE\xdf\xa3",
    "avi": rb"RIFF.{4}AVI ",
    "flv": rb"FLV\x01",
    "ogg": rb"OggS",
    "asf": rb"0&\xb2u\x8ef\xcf\x11",
    "mpeg": rb"\0\0\x01\xba",
    "mpegts": rb"(G.{187}){4}|(.{4}G.{187}){4}",
    "yuv4mpegpipe": rb"YUV4MPEG2 ",
    "h264": rb"\0\0\0\x01[\x09\x27\x67]",
}
_EXPORT = "export it as PNG or JPEG"
# Formats that users may well try, but that cannot be read. Each has its name in the error, its
# suffixes, a pattern for its first bytes, and the remedy.
_FOREIGN = (
    ("a HEIC photo", ".heic .heif .hif", rb".{4}ftyp(hei|hev|mif1|msf1)", _EXPORT),
    ("an SVG drawing", ".svg .svgz", rb".*<(svg\b|!DOCTYPE svg)", "export it as PNG"),
    ("a PDF document", ".pdf .ai", rb"%PDF-", "export a page as PNG"),
    ("a JPEG XL picture", ".jxl", rb"\xff\x0a|\0\0\0\x0cJXL ", _EXPORT),
    ("a camera's raw photo", ".cr2 .cr3 .nef .arw .dng .raf .orf .rw2", rb".{4}ftypcrx ", _EXPORT),
    ("an editor's own file", ".xcf .kra .ora .ase .aseprite .piskel .pdn", rb"gimp xcf", _EXPORT),
    ("a lighting sequence", ".fseq", rb"[PF]SEQ", "play it to `ledchain serve`, or export a video"),
    ("a playlist", ".m3u .m3u8 .mpd .ffconcat", rb"#EXTM3U|ffconcat ", "name a video file"),
    ("a web page", ".html .htm", rb"(?i)\s*<(!doctype )?html", "save the picture itself"),
)


def video_format(start: bytes) -> str | None:
    """Return FFmpeg's name for the video container that begins with these bytes, if any does."""
    return next((name for name, magic in _VIDEOS.items() if re.match(magic, start, re.S)), None)


def unreadable(path: str | Path, start: bytes) -> InputError:
    """Make the error for a file that cannot be read. It names the format if that is known."""
    for name, suffixes, magic, remedy in _FOREIGN:
        if Path(path).suffix.lower() in suffixes.split() or re.match(magic, start, re.S):
            return InputError(f"{path} is {name}, which ledchain cannot read; {remedy}")
    return InputError(
        f"{path} is not a picture or video of a known format, or is damaged; "
        "save it as PNG, JPEG, GIF or MP4"
    )
