"""Vectors, threads and the compiler. Nothing here knows of hubs."""
