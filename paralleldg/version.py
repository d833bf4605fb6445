"""The package's version number, which the build also reads from this file."""

__version__ = "1.3.0"
