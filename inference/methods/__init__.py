"""Models and their evaluation, with no Django. Only `networks` imports torch, and only once a network has to run."""
