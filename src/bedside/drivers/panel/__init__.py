"""What the monitor shows and sounds through."""

import os

# pygame greets on standard output, where results go.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
# SDL would turn SIGTERM into "the user closed the window".
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
# pygame would name the window's class after the script.
os.environ.setdefault("SDL_VIDEO_X11_WMCLASS", "bedside")
