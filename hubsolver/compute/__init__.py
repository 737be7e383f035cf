"""Vectors, threads, child processes and the compiler: nothing about hubs."""
