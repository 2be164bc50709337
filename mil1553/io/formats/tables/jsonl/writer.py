"""Writes JSON Lines."""

import json

from mil1553.io.base.writer import Writer
from mil1553.io.formats.tables import records
from mil1553.model.batch import Batch


class FileWriter(Writer):
    def write(self, batch: Batch) -> None:
        self.sink.write(
            "".join(json.dumps(records.to_record(message)) + "\n" for message in batch.classified()).encode()
        )
