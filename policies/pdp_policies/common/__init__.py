"""What every floor uses: the input error, safe files, lazy names, the map projection."""
