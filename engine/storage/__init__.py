"""Paths and addresses, folders of arrays, and each host's cache of them."""
