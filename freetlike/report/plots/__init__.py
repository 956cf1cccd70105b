"""The figures, one topic a file."""

from freetlike.surroundings import import_matplotlib

import_matplotlib()
