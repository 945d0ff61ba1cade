"""The proof of an import: the twin is compared with its source, and held at home."""
