"""NVIDIA cards. `probe` needs nothing but the driver; the other modules need the extra `cuda`."""
