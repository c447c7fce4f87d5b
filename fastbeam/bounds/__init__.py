"""Lower bounds on the angle error, in rad²."""
