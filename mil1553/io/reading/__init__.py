"""From the user's inputs, in any format, to one stream of messages.

`capture` is `mil1553.read`; the command line goes straight to `Input` in `open`. For each recording,
`one_recording` has `recognition` find the format and runs its reader, or that of a `plug_in`, or takes messages
`given` by a program; `year` then applies --year. If the consumer asks for an `order`, tables go through `sorting`.
Several recordings are combined in `merge`. Last comes the filter, and `early_end` stops the reading after --until
if `spot_check` finds the rest of the file in order.

`disorder`, `join`, `copies` and `consecutive` only watch the stream, and give notices.
"""
