"""Make a sweep's summary and tables from its cube."""

from dataclasses import replace

from fishsweep.analysis.outputs import in_order
from fishsweep.analysis.overview import overview
from fishsweep.analysis.summary import Summary, file_stem, write_table
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.products import CUBE, MAPS, SUMMARY, TABLES, Receipt, check_cube
from fishsweep.sweep.steps.cubes import open_zarr, write_zarr


def summarise(plan: Plan, position: int, threads: int) -> None:
    """Make summary.zarr, tables/ and maps/ of the sweep at `position`."""
    sweep: Sweep = plan.get("sweeps", position)
    products = plan.products(position)
    cube = open_zarr(products.folder / CUBE)
    own = sweep.model.load("summary").summarise(cube, sweep.analysis) if sweep.suits_the_models_analysis else None
    summary = overview(in_order(cube), sweep.design, sweep.requests, own)
    if sweep.check:
        check = open_zarr(products.folder / check_cube(sweep.check.name))
        checked = sweep.model.load("summary").summarise_check(cube, check)
        after = max(len(own.findings) if own else 0, 1)  # it follows the findings that it qualifies
        findings = [*summary.findings[:after], *checked.findings, *summary.findings[after:]]
        summary = replace(Summary.merged([summary, checked]), findings=findings)
    stamp = plan.sweeps[position].stamps["summary"]
    receipt = Receipt(stamp, notes=summary.notes, caveats=summary.caveats, findings=summary.findings)
    with products.making("summary", receipt) as folder:
        write_zarr(summary.data.assign_attrs(cube.attrs).compute(), folder / SUMMARY)
        for name, table in summary.tables.items():
            write_table(table, folder / TABLES / f"{name}.csv")
        (folder / MAPS).mkdir()
        stems: set[str] = set()
        for name, content in ({f"{name}.tif": each for name, each in summary.maps.items()} | summary.files).items():
            stem, _, suffix = name.rpartition(".")
            stems.add(stem := file_stem(stem, taken=stems))
            (folder / MAPS / f"{stem}.{suffix}").write_bytes(content)
