"""From a table and its error specs to the exact interval of every measured value.

Start at `observing`, which picks the rows and the `levels` from the `facts` of all partitions.
The result is in `observations`, and `stored` pickles it.

- Errors: `assumptions` settles that of each variable, `words` lists it, and `measurements` says
  what it means in each row. `new_rows` does the choosing for a forecast.
- Refusals: `checks` for cells that conflict with their error, and `bare_categories` for text.
- Time: `timing` counts dates as numbers. With lags, `series` shifts the columns, and `sequel`
  continues them into a forecast.
"""
