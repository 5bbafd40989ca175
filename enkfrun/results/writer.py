"""Write one run's folder. The summary comes last, and marks the run as finished."""

import json
from pathlib import Path
from typing import Any

from enkfrun.config.cell import Cell
from enkfrun.config.overrides import literal
from enkfrun.config.saved import SOURCES
from enkfrun.config.schema import as_yaml, spelled
from enkfrun.experiment.machine import machine
from enkfrun.results.folders import checkpoint_of
from enkfrun.results.format import SUMMARY, checksum, metadata, reporting_disk_errors, write_table
from enkfrun.results.growing import GrowingTable
from enkfrun.results.stored import summary_table
from enkfrun.scores.watcher import Conversion


class RunWriter:
    """Tables grow beside the checkpoint, and move into place when the run is over."""

    def __init__(self, cell: Cell, folder: Path) -> None:
        self._cell, self._folder = cell, folder
        self._staging = folder / ".partial-run"
        self._growing = checkpoint_of(folder, cell.key).parent
        self._tables: dict[str, GrowingTable] = {}
        self._entries: dict[str, Any] = {}
        self._conversions: dict[str, tuple[str, Conversion]] = {}

    def describe(self, **entries: Any) -> None:
        """Add to the metadata of every file."""
        self._entries |= entries

    def append(self, name: str, columns: dict[str, Any], **entries: Any) -> None:
        file = f"{name}.parquet"
        if file not in self._tables:
            plain = json.loads(json.dumps(entries, default=str))
            self._tables[file] = GrowingTable(self._growing, plain)
        with reporting_disk_errors(self._folder / file):
            self._tables[file].append(columns)

    def convert(self, name: str, file: str, conversion: Conversion) -> None:
        self._conversions[f"{name}.parquet"] = file, conversion

    def secure(self) -> dict[str, Any]:
        return {file: table.secure() for file, table in self._tables.items()}

    def recover(self, secured: dict[str, Any]) -> None:
        self._tables = {
            file: GrowingTable.recovered(self._growing, each) for file, each in secured.items()
        }
        kept = {name for each in secured.values() for name in each["checksums"]}
        for path in self._growing.glob("*.arrow"):
            if path.name not in kept:
                path.unlink()

    def finish(self, scores: dict[str, Any]) -> None:
        files = []
        with reporting_disk_errors(self._folder):
            self._staging.mkdir(exist_ok=True)
            for file, table in self._tables.items():
                if file in self._conversions:
                    file, conversion = self._conversions[file]
                    conversion(table.row_groups(), self._staging / file)
                else:
                    table.write(self._staging / file, self._metadata(**table.entries))
                files.append(file)
            self._write_hydra()
            for file in files:
                (self._staging / file).replace(self._folder / file)
        self.write_summary(scores, files)

    def write_summary(self, scores: dict[str, Any], files: list[str]) -> None:
        values = {k: spelled(v) if isinstance(v, list) else v for k, v in self._cell.flat().items()}
        # A failure may be recorded by another machine than the one that it happened on.
        where = machine() if files else {}
        row = {"run": self._folder.resolve().name} | values | scores | where
        sizes = {file: (self._folder / file).stat().st_size for file in files}
        checksums = {file: checksum(self._folder / file) for file in files}
        entries = self._metadata(files=sizes, checksums=checksums)
        write_table(self._folder / SUMMARY, summary_table([row]), entries)

    def _metadata(self, **more: Any) -> dict[str, str]:
        cell = self._cell
        return metadata(
            config=cell.config,
            options=cell.names,
            overrides=cell.overrides,
            key=cell.key,
            config_dir=cell.config_dir,
            inputs=cell.inputs,
            **self._entries | more,
        )

    def _write_hydra(self) -> None:
        folder, cell = self._folder / ".hydra", self._cell
        folder.mkdir(exist_ok=True)
        sources = {"options": cell.names, "config_dir": cell.config_dir, "inputs": cell.inputs}
        texts = {
            "config.yaml": as_yaml(literal(cell.config)),
            "overrides.yaml": as_yaml(list(cell.overrides)),
            "hydra.yaml": cell.hydra_yaml,
            # JSON is YAML too.
            SOURCES: json.dumps(sources, default=str, indent=1, ensure_ascii=False),
        }
        for name, text in texts.items():
            (self._staging / name).write_text(text, encoding="utf-8")
            (self._staging / name).replace(folder / name)
