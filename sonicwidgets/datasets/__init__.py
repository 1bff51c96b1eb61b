"""Data sets by name.

Start at ``catalogue.toml``, which holds the facts of each, and then `loading`. It opens the `real_files` if the user has
them or their owners offer a download (`downloads`, `zenodo`), and otherwise simulated files from ``synthetic/``.
"""
