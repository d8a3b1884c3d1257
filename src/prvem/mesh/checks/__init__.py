"""From a draft to valid tables: mend what has one sensible reading, and refuse the rest."""
