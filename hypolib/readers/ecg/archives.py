"""Moved to `hypolib.readers.archives`."""

from hypolib.readers.archives import Member as Member
