"""From a sheet's text to values: headers, numbers, ids and coordinates."""
