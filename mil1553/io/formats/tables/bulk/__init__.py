"""Reads many rows of a table at once.

The careful path, `records.from_record`, defines what a row means and words every notice. The code here takes only
the rows that it is sure to read in the same way. It marks the others as unusual, and they go down the careful path.

    lines of CSV or JSON ──csv.bulk, jsonl.bulk──▶ text cells ──cells──▶ Arrow columns ──rows──▶ Batch
                                                                         (as Parquet gives them)

`lines` leads the lines of a text file, from `chunked`, through both paths in order. `spelling` says how a format writes
its cells, and `edits` compares the derived ones with the words.
"""
