"""From a file's bytes to rows of cells: text, workbooks and archives."""
