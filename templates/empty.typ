// An empty document. Compiling it between the parts of a long PDF makes Typst free its cache.
