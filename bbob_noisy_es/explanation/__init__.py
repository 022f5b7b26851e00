"""What a result means: its printed account, advice, what each variable does, and pictures.
It reads results, and the search knows nothing of it. It imports `search` and `support`."""
