"""Runs the statistics and the report on messages, in batches of any size."""

import json
import re
from dataclasses import replace

import numpy as np

from mil1553.analysis.check import BusMap, Checker
from mil1553.analysis.report import Report, choose
from mil1553.analysis.stats import Statistics
from mil1553.icd import load_icd
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch

MS = 10**6


def data(html):
    return json.loads(re.search(rb'<script id="data"[^>]*>(.*?)</script>', html)[1])


def built(messages, size=10**6, icd=None, metadata=None):
    metadata = metadata or Metadata()
    found = Report(Checker("1553B"), BusMap(), *(choose(load_icd(icd), (), metadata) if icd else ()))
    for begin in range(0, len(messages), size):
        batch = Batch.from_messages(messages[begin : begin + size])
        found.add(replace(batch, number=np.arange(len(batch)) + begin + 1))
    return found.html("made.pcapng", metadata, [], None)


def stats(messages, size=10**6):
    found = Statistics()
    for begin in range(0, len(messages), size):
        batch = Batch.from_messages(messages[begin : begin + size])
        found.add(replace(batch, number=np.arange(len(batch)) + begin + 1))
    return found.result(Metadata())
