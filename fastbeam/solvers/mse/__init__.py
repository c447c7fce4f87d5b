"""The prediction of MAP's mean squared error, and the solver that lowers it."""
