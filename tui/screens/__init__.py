"""The main screen, the waveform view and the dialogs. All but the first load on first use."""
