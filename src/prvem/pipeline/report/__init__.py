"""What a reader gets: the HTML report, our article, and the authors' paper with our results."""
