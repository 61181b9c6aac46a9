"""Data outside memory: the `paths` of files, memory maps, and Dask's arrays and chunks.

This is the only package that calls Dask or `mmap`. It moves bytes and checks that they have not
changed, and knows nothing of intervals. Start at `mapped`, or at `chunks` and `dask_arrays`.

`lazy_files` finds the files that a lazy frame reads.
"""
