"""The batch of MuJoCo simulations behind a twin, and the force models between its substeps."""
