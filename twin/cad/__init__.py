"""From CAD to a robot folder: the mesh pipeline, and all that is worked out from it."""
