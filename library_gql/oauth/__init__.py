"""OAuth2, on Authlib: clients, and the grants by which they come by tokens."""
