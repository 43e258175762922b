"""The central station's routes and page."""
