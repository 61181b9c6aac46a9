"""From a table and its error specs to the exact interval of every measured value.

Start at `observing`, which picks the rows and the levels from the `facts` of all partitions.
`assumptions` settles the error of each variable, `checks` refuses cells that conflict with it,
`words` lists it, and `measurements` says what it means in each row. The result is in
`observations`. With lags, `series` shifts it, and `sequel` continues it into a forecast.
"""
