"""A user's own code: which modules belong to it, what identifies it, and how it runs apart.
It imports `support`."""
