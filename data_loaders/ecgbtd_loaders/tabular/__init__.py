"""What tables, workbooks and files of arrays share: they hold numbers, and no fixed layout."""
