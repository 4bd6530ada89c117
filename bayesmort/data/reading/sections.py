"""One table that holds several: deaths and exposures, or men and women, each with a caption."""

from itertools import accumulate, groupby
from typing import Any

import numpy as np
import pandas as pd

from bayesmort.data.labels import is_total
from bayesmort.data.reading.columns import find_columns, measure_named, sex_named
from bayesmort.data.reading.header import Layout, layout_of
from bayesmort.data.reading.limits import MOST_NOTES
from bayesmort.data.reading.options import BASES, Options, option
from bayesmort.data.reading.rows import each, is_numeral
from bayesmort.data.reading.sheet import Block, text_of

_BOTH = ("total", "both", "both sexes", "persons")
_MOST_MEASURES = 12  # distinct values in a column that names each row's measure

Sections = list[tuple[str, Block]]  # each with its caption


def sections_of(block: Block, options: Options, part: str) -> list[Block]:
    """The block, or its sections that are wanted. `part` is as in `table_of`."""
    layout = layout_of(block.header, options)
    if layout is None or block.body.empty:
        return [block]
    for split in (_side_by_side, _one_below_another, _by_a_column):
        sections = split(block, layout, options)
        if _are_tables(sections, options):
            return _chosen(sections, options, part) or [block]
    return [block]


def _are_tables(sections: Sections, options: Options) -> bool:
    """Whether captions tell them apart, and they repeat cells, unlike the parts of one table."""
    meanings = [(measure_named(caption), _sex(caption)) for caption, _ in sections]
    if len(meanings) < 2 or len(set(meanings)) < len(meanings):
        return False
    measures, sexes = zip(*meanings, strict=True)
    if not (all(sexes) if any(sexes) else all(measures)):
        return False
    labels = []
    for _, block in sections:
        layout = layout_of(block.header, options)
        if layout is None:
            return False
        labels.append(pd.MultiIndex.from_frame(block.body[list(layout.keys.values())].astype(str)))
    return all(
        2 * other.isin(labels[0]).sum() >= min(len(other), len(labels[0])) for other in labels
    )


def _sex(caption: str) -> str | None:
    return sex_named(caption) or ("total" if caption.lower() in _BOTH else None)


def _chosen(sections: Sections, options: Options, part: str) -> list[Block]:
    sexes = sorted({sex for caption, _ in sections if (sex := _sex(caption))})
    if len(sexes) > 1:
        if options.sex not in sexes:
            raise sections[0][1].place.error(
                f"it has tables for {' and '.join(sexes)}: choose one with {option('sex')}"
            )
        sections = [section for section in sections if _sex(section[0]) == options.sex]
    titled = {
        measure_named(caption): block._replace(
            title=f"{caption}\n{block.title}".strip(),
            place=block.place._replace(source=f"{block.place.source}, under '{caption[:60]}'"),
        )
        for caption, block in sections
    }
    if len(sections) == 1:
        return list(titled.values())
    tops = [options.holds] if options.holds else ["deaths", "rates", "probabilities"]
    groups = {"all": [tops, [*BASES]], "top": [tops], "base": [[*BASES]]}[part]
    found = [[titled[measure] for measure in group if measure in titled] for group in groups]
    return [blocks[0] for blocks in found if blocks] if found[0] else []


def _side_by_side(block: Block, layout: Layout, options: Options) -> Sections:
    """A caption in the row above the header holds for the columns up to the next one."""
    upper = [*block.upper, *[""] * len(block.header)][: len(block.header)]
    captions = list(accumulate(upper, lambda before, cell: str(cell or before), initial=""))[1:]
    shared = [*layout.keys.values(), *find_columns(block.header, options).get(("sex", ""), [])]
    own = [at for at in range(len(captions)) if at not in shared and captions[at]]
    repeats = len({text_of(block.header[at]) for at in own}) < len(own)
    if not repeats or not set(layout.spread) <= set(own):
        return []
    sections = []
    for caption in dict.fromkeys(captions[at] for at in own):
        kept = shared + [at for at in own if captions[at] == caption]
        body = block.body[kept].set_axis(range(len(kept)), axis=1)
        header, lengths = [block.header[at] for at in kept], block.lengths
        if lengths is not None:
            lengths = lengths - len(block.header) + len(kept)
        title = block.title.rpartition("\n")[0]
        sections.append((caption, Block(header, body, block.place, title, lengths)))
    return sections


def _one_below_another(block: Block, layout: Layout, options: Options) -> Sections:
    """A run of text between rows of data holds the next caption, and perhaps another header."""
    axis, key = next(iter(layout.keys.items()))
    is_data = each(block.body[key], lambda cell: layout.reads(axis, cell) or is_total(cell))
    if not 0 < (~is_data).sum() <= 2 * MOST_NOTES or not is_data.any():
        return []
    text = np.flatnonzero(~is_data[: np.flatnonzero(is_data)[-1]])
    runs = [[at for _, at in run] for _, run in groupby(enumerate(text), lambda p: p[1] - p[0])]
    if not runs or runs[0][0] > 0:
        runs.insert(0, [])
    sections: Sections = []
    header = block.header
    for number, run in enumerate(runs):
        lines = [] if number else block.title.splitlines()
        for row in block.body.iloc[run].to_numpy(object).tolist():
            other = layout_of(row, options)
            if other is not None and (other.keys, other.across) == (layout.keys, layout.across):
                header = row
            elif any(map(is_numeral, row)):
                return []  # a row of data with a wrong label, which is for later steps to report
            else:
                lines.append(_joined(row))
        caption = next((line for line in lines[::-1] if measure_named(line) or _sex(line)), "")
        start = run[-1] + 1 if run else 0
        stop = runs[number + 1][0] if number + 1 < len(runs) else None
        section = block._replace(header=header, body=block.body.iloc[start:stop])
        if number:  # the first section's caption is not this one's
            kept = (line for line in block.title.splitlines() if line != sections[0][0])
            section = section._replace(title="\n".join([*kept, *lines]))
        else:
            section = section._replace(title="\n".join(lines))
        sections.append((caption, section))
    return sections


def _by_a_column(block: Block, layout: Layout, options: Options) -> Sections:
    """A column says of each row whether its numbers are deaths or exposures."""
    if not layout.across and ("value", "") not in find_columns(block.header, options):
        return []
    chosen = {text_of(name).lower() for name in options.where}
    for at in block.body:
        if at in (*layout.keys.values(), *layout.spread):
            continue
        cells = block.body[at]
        values = cells.unique()
        if len(values) <= _MOST_MEASURES and text_of(block.header[at]).lower() not in chosen:
            named = [text_of(value) for value in values if measure_named(text_of(value))]
            if len(named) > 1:
                cells = cells.mask(each(cells, "".__eq__)).ffill()  # as in merged cells
                return [(n, block._replace(body=block.body[each(cells, n.__eq__)])) for n in named]
    return []


def _joined(row: list[Any]) -> str:
    return " ".join(filter(None, map(text_of, row)))
