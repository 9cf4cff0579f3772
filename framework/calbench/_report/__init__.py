"""What a record and a certificate say, in no format.

`model` is the data, and `building` makes it from runs. Exporters import only this package.
"""
