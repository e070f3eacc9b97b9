"""Each module makes one part of a report, with its sentences for the first screen."""
