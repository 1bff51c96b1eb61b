"""The interactive parts, and the explorers that are laid out from them.

``state/`` holds every setting and result, and knows nothing of the display. A function in ``widgets/`` or ``views/``
draws one part of a state on a `screen.Screen`. ``explorers/`` combines those functions into layouts, `parts` wraps each
one as an ipywidget, and ``export/`` saves any layout as a standalone HTML page.
"""
