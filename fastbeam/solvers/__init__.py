"""Methods that find a waveform for a criterion."""
