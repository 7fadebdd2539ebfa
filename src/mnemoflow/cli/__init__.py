"""The ``mnemoflow`` command."""
