"""The sections of the PDF, in one file each."""
