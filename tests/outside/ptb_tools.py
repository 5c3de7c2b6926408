"""Run as `ptb_tools.py SCHEMA XML...`: print what PTB's Schematron and PTB's reader make of each file, as JSON.

It is a process of its own because the reader starts a .NET runtime.
"""

import json
import socket
import sys

from dcc_json_toolkit import DccSchema


def no_network(*_, **__):
    raise OSError("The tests reach no network.")


def quantity(read):
    return {"values": read.values.tolist(), "uncertainties": read.uncertainties.tolist()}


def main(schema, *paths):
    socket.getaddrinfo = socket.socket.connect = no_network
    DccSchema.get_schema_uri = lambda *_, **__: schema  # or importing the reader would download one
    from dcc_quantities import DccQuantityTable, DccQuantityType, extract_dcc_tables
    from dcc_quantities.serializers import content_data
    from dcclib.validation import SchematronValidator

    rules, reader, found = SchematronValidator.for_dcc(), DccSchema("3.3.0"), {}
    content_data.DccSchema = lambda _: reader  # built once, since that is the slow part
    for path in paths:
        judged = rules.validate_file(path)
        reports = judged.failed_assertions + judged.successful_reports
        found[path] = outcome = {"complaints": [each.text for each in reports if each.role != "information"]}
        try:
            tables = [DccQuantityTable.from_dcc_data(each) for each in extract_dcc_tables(path)]
            outcome["tables"] = [
                [quantity(each) for each in table.all_quantities if each.is_top_level] for table in tables
            ]
            outcome["measured"] = [
                quantity(DccQuantityType.from_dcc_data(each))
                for each in reader.extract_elements(path, "dcc:quantity")
                if "basic_measuredValue" in each.get("@refType", [])
            ]
        except Exception as error:
            outcome["error"] = repr(error)
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
