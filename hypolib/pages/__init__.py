"""Tables of text, and the Markdown and HTML documents that hold them."""
