"""Tables out of text, workbooks, JSON and archives, and the numbers and times in their cells."""
