"""From scores to alarms, on a stored night or a live signal, and how alarms are counted."""
