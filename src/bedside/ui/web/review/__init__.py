"""The review workstation's page. Its routes are private to that page, and may change."""
