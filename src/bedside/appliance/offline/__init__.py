"""Work on whole recordings. It may look ahead, and the live monitor imports none of it."""
