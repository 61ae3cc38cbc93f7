"""The supernodal index: a factor in dense fronts, for meshes and rasters."""
