"""From a file to checked deaths and exposures, in three steps.

    file --1--> Block --2--> Table --3--> Grid

`read_table` uses `files.sources.TableFile` for step 1 and `assembly.assemble` for the other two, so
start with those. A DataFrame is a block as it stands, and `arrays` makes a DataFrame of arrays.

1. **Find the table.** `files/` opens text, a workbook or Parquet. `structure/header` finds the
   header among the notes, and `structure/layout` where the ages and years run. The result is a
   `sheet.Block`: a header and the rows under it, with every cell as the file has it.
2. **Choose its columns.** `columns/contents` leads. It has `structure/` drop the notes and split
   tables that stand one below another. Then `columns/keys` picks the columns of labels,
   `columns/choice` those of numbers, and `columns/shapes` makes long rows of them, whether the file
   was long or wide. The result is a `tables.Table`: `rows.Rows`, and what the file says of them.
3. **Read its cells.** `cells/` picks the rows of one sex, leaves out totals, and lays each measure
   on a `cells.grid.Grid` of ages by years. `measures/` turns thousands, probabilities and
   populations into deaths, exposures or rates, lines their grids up, and warns of a result that
   no human population shows.

Each step refuses where the file allows two readings, and its error gives the option for each.

The steps share the rest:

- `values/`: what a column of ages, of years or of numbers means. `data.labels` reads one label.
- `vocabulary`, `titles` and `headings`: the known words, the phrases of titles, and what a heading
  says of its column. A new language or spelling belongs in `vocabulary`.
- `division`: the rows of each population, where `read_populations` reads several from one table.
- `options` and `relabelling`: what the user said.
- `limits` and `refusals`: the sizes and the kinds of file that are not read.

These words have one meaning throughout, and `roles` lists the keys and the measures:

- A *label* is the text for an age, a year or a sex, like `1-4`. A *heading* names a column, and the
  *header* is all the headings. The *title* and the *footer* are the text above and below a table.
- A *key* is what rows are labelled by: year, age or sex. An *axis* is age or year.
- A *measure* is what numbers are: deaths, exposure, population, rates or probabilities.
- A column's *role* is its key or its measure.
- A *long* table has a row for each age and year. A *wide* one has an axis *across* its header.
- A *caption* tells one of several sheets or sections from the others, like `Men` or `2015`.
"""
