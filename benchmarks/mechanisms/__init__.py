"""Random mechanisms, written as MJCF, URDF and SDF, and judged against MuJoCo."""
