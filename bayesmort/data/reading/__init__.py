"""From a file to checked cells: source → sheet → block → rows → grid → assembled counts."""
