"""Safe publishing of an output folder. docs/publishing.md describes the life cycle."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from kmodes_spark.files.locations import Locate, Location
from kmodes_spark.files.publishing import transaction
from kmodes_spark.files.publishing.overlap import refuse_overlap


def publishing(
    locate: Locate,
    output: str,
    *,
    inputs: Sequence[str],
    overwrite: bool,
    check_old: Callable[[Location], None] | None = None,
) -> AbstractContextManager[Location]:
    """A context that gives an empty staging folder, and publishes what it holds at `output` on a clean exit.

    An unsafe output is refused with `InputError`. Entering takes the lock and recovers from any earlier
    crash. An exception leaves the old result whole, and nothing else. `inputs` are the paths read.
    `check_old` is shown any earlier result, and raises if this run may not replace it.
    """
    with transaction.writing_to(output):
        target = locate(output)
        target = target.resolved() if target.local_path else target
        refuse_overlap(locate, output, [target, transaction.work_folder(target)], inputs)
    return transaction.transaction(target, overwrite=overwrite, check_old=check_old)
