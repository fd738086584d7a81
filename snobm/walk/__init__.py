"""The walks. `prepare/` turns a problem into tables, once; the other modules are the steps that read them."""
