"""Pages for a browser. `common` is the server, login and look that all of them share."""
