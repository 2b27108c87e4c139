"""What the library tells its users, in their inbox and by mail."""
