"""The explorers, which are layouts of the parts.

Each kind of data has a module with ``hidden_parts(state)``, which checks ``only=`` and ``without=``; ``layout(screen)``; and,
if it has a standalone page, ``save_page(state, path)``. `factory` opens a source and finds its module.
"""
