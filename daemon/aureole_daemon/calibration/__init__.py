"""The calibration history: the one owner of S0, extinction, the PSF, darks and flats."""
