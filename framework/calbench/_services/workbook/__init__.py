"""The lab's data as an Excel workbook, and a lab's own ledger as edits to them."""
