"""Stockwell images, read by a convolutional network whose features go to a classifier (Abdel-Maboud et al.)."""
