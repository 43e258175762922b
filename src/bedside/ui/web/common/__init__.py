"""What every web application here shares: the server, its guards, the login and the look."""
