"""A folder of sums: a file for each group, and for each part that a control scaled."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from popbridge.aggregation.running_totals import Sum
from popbridge.batch.conversion import DestinationNames, make_folder
from popbridge.batch.inputs import Input, safe_name
from popbridge.errors import Note
from popbridge.formats import writing
from popbridge.io.files import refuse_existing
from popbridge.model import Projection


def saved_levels(
    summed: Sum,
    by_group: Mapping[str, Projection],
    inputs: Sequence[Input],
    folder: str,
    format: str,
    *,
    overwrite: bool,
) -> Iterator[tuple[str, list[Note]]]:
    """Each file's path and notes, as it is written."""
    writing.writable_format(folder, format)
    names = DestinationNames(folder, format, inputs)
    scaled = inputs if summed.loading.factors else []
    claims = [names.claim(safe_name(name)) for name in by_group] + [names.claim(one.stem) for one in scaled]
    if not overwrite:
        for path, _ in claims:
            refuse_existing(path)
    make_folder(folder)
    projections = chain(by_group.values(), summed.scaled_parts() if scaled else ())
    for (path, renamed), projection in zip(claims, projections, strict=True):
        yield path, [*renamed, *writing.write(projection, path, format, overwrite=overwrite)]
