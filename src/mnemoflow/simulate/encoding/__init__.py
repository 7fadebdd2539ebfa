"""A recall experiment with generated images and video, in regions tuned to their features."""
