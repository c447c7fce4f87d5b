"""The radar, and what follows from it and a prior before any waveform is chosen."""
