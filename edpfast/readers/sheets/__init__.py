"""Tables with headers, from CSV files, workbooks and DataFrames."""
