"""Classifiers of feature vectors that are kept as plain arrays, since scikit-learn can save them only by pickle."""
