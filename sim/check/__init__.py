"""Checks a capture of anybody's controller, and measures what its LEDs would show."""

from .capture_report import CaptureReport, check_capture, check_trace

__all__ = ["CaptureReport", "check_capture", "check_trace"]
