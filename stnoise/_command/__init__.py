"""The ``stnoise`` command: it plans runs of notebooks, and carries them out."""
