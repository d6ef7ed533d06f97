"""The one table reader: text and workbooks into cells, and cells into numbers and times."""
