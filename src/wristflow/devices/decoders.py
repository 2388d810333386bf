"""The decoder for one file of any format."""

from wristflow.devices.cwa import CwaRecording
from wristflow.devices.formats import Content
from wristflow.devices.geneactiv import GeneactivRecording
from wristflow.devices.gt3x import Gt3xRecording
from wristflow.devices.stream import DecodedRecording
from wristflow.devices.tables.delimited import DelimitedTable
from wristflow.devices.tables.exports import is_export
from wristflow.devices.tables.recording import TableRecording
from wristflow.settings.reading import ReadingSettings


def decoder_of(content: Content, settings: ReadingSettings) -> DecodedRecording:
    source = content.source
    match content.kind:
        case "cwa":
            return CwaRecording(source, settings)
        case "gt3x":
            return Gt3xRecording(source, content.members, settings)
        case "geneactiv":
            return GeneactivRecording(source, settings)
        case "matrix":
            from wristflow.devices.matrix import MatrixRecording

            return MatrixRecording(source, settings)
        case "parquet":
            from wristflow.devices.tables.parquet import ParquetTable

            return TableRecording(ParquetTable(source), settings)
    table = DelimitedTable(source, settings)
    if table.head.rows or table.head.names or is_export(table.head):
        return TableRecording(table, settings, source.name)
    if source.name.lower().endswith(".cwa"):  # Blocks stand alone, so there may be sound ones further on.
        return CwaRecording(source, settings)
    raise source.error(
        "it is not a raw recording: its content is not Axivity, ActiGraph, GENEActiv or Matrix data, "
        "or a table of time, x, y and z"
    )
