"""From a file to checked cells, in four steps.

1. `sources` opens a file or its sheets. `header` finds the table among the notes, with `layout`,
   `across` and `headings`, and gives a `Block`: a header, and the rows under it.
2. `contents` finds what is wanted in the blocks. `sections` splits them at captions, `keys` picks
   the columns of labels, `choice` picks the columns of numbers, and `shapes` makes long rows of
   them: a `Table`.
3. `sexes`, `numerals`, `margins` (with `ages`) and `grid` (with `years`) read a table's cells, and
   give a `Grid` of ages by years for each measure.
4. `units`, `populations`, `lengths` and `alignment` make deaths and exposures of the grids, and
   `plausibility` checks the result. `assembly` calls steps 2 to 4.

Each step refuses where the file allows two readings, and its error gives the option for each.
The known words are in `vocabulary`, and the phrases of titles in `titles`.
"""
