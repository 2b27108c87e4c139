"""Reading files and values as people write them. Shared by the readers in `formats`."""
