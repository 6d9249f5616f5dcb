"""FITS, TIFF and raw files, as cameras and capture programs really write them."""

from aureole_retrieval.fits.reading import FitsFrame, read_fits, read_frame

__all__ = ["FitsFrame", "read_fits", "read_frame"]
