"""Arrays in, arrays out.

`distance`, `levels`, `numbers`, `latent` and `text` never modify their arguments. They make room for a
result, and have `dispatch` pick the kernel that fills it, from `compiled` or from its twin in `uncompiled`.
`descent` and `gain_search` run only on the driver, and are always compiled.
"""
