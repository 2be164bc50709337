"""A cable layout: what each terminal receives from each other one, before the harness is built (MIL-HDBK-1553A 40.8).

`reader` makes a `layout` of the user's YAML, with its `settings` and `units`. `circuit` solves that at each frequency
of a `window`, as lossy lines. Then there are two uses:

- `paths` sends a `pattern` of words over every path, healthy and with each stub shorted. `margins` judges what arrives,
  and `findings` the layout's parts. `result` gathers both with the `worst` paths, for `json_result` and `page` to show.
- `trace` writes a whole capture as one terminal would receive it. `placing` finds each word's stub, and `reception`
  adds up what reaches the terminal from them.
"""
