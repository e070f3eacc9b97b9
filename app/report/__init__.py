"""One self-contained HTML file for a command's results. `reports` has a function for each."""
