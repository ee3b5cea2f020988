"""`croissant.json`, in MLCommons' Croissant format 1.0."""

from typing import Any
from urllib.parse import quote

from generator.dataset.documents import citation
from generator.dataset.documents.citation import creators_of
from generator.dataset.documents.contents import TableContents
from generator.dataset.documents.licenses import license_of
from generator.dataset.manifest import Manifest, json_text, table_folder

_TYPES = {"int64": "cr:Int64", "float64": "cr:Float64", "string": "sc:Text"}
_PLAIN_TERMS = (
    "citeAs column equivalentProperty extract field fileObject fileProperty fileSet format includes "
    "isLiveDataset jsonPath key md5 parentField path recordSet references regex repeated replace "
    "samplingRate separator source subField transform"
)
_CONTEXT = {
    "@language": "en",
    "@vocab": "https://schema.org/",
    "sc": "https://schema.org/",
    "cr": "http://mlcommons.org/croissant/",
    "rai": "http://mlcommons.org/croissant/RAI/",
    "dct": "http://purl.org/dc/terms/",
    "conformsTo": "dct:conformsTo",
    "dataType": {"@id": "cr:dataType", "@type": "@vocab"},
    **{term: {"@id": f"cr:{term}", "@type": "@json"} for term in ("data", "examples")},
    **{term: f"cr:{term}" for term in _PLAIN_TERMS.split()},
}


def document(manifest: Manifest, tables: list[TableContents]) -> str:
    publication = manifest.get("publication", {})
    fields = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": "http://mlcommons.org/croissant/1.0",
        "name": manifest["name"],
        "version": manifest["version"],
        "description": citation.abstract(manifest),
        "keywords": citation.KEYWORDS,
        "citeAs": citation.sentence(manifest),
        "creator": [
            {"@type": "sc:Person" if creator.is_person else "sc:Organization", "name": creator.name}
            for creator in creators_of(manifest)
        ],
        "license": license_of(manifest).address,
        "url": publication.get("url"),
        "datePublished": publication.get("date_published"),
        "distribution": [_file_set(table) for table in tables],
        "recordSet": [*map(_record_set, tables), _splits(list(manifest["splits"]))],
    }
    return json_text(citation.stated(fields))


def _node(kind: str, name: str, within: str = "") -> dict[str, Any]:
    return {"@type": f"cr:{kind}", "@id": within + quote(name, safe=""), "name": name}


def _file_set(table: TableContents) -> dict[str, Any]:
    return _node("FileSet", f"{table.flat_name}-files") | {
        "encodingFormat": "application/x-parquet",
        "includes": [table.pattern(split) for split in table.parts],
    }


def _record_set(table: TableContents) -> dict[str, Any]:
    within, files = f"{table.flat_name}/", {"fileSet": {"@id": f"{table.flat_name}-files"}}
    fields = [
        _node("Field", column.name, within)
        | {
            "description": column.description,
            "dataType": _TYPES[column.type],
            "source": files | {"extract": {"column": column.name}},
        }
        for column in table.columns
    ]
    # To filter, mlcroissant puts the split in the group's place and reads the result as a glob. So the regex
    # must name this table, and may hold nothing else that a glob lacks.
    folder = table_folder(r"(\w+)", table.name)
    from_path = {
        "extract": {"fileProperty": "fullpath"},
        "transform": {"regex": rf"^{folder}/part-.*\.parquet$"},
    }
    # With `references` to the list of splits, mlcroissant would apply the regex twice, and warn for each row.
    split = _node("Field", "split", within) | {
        "description": "The split that the row belongs to.",
        "dataType": "sc:Text",
        "source": files | from_path,
    }
    return _node("RecordSet", table.flat_name) | {"description": table.description, "field": [*fields, split]}


def _splits(names: list[str]) -> dict[str, Any]:
    return _node("RecordSet", "splits") | {
        "dataType": "cr:Split",
        "key": {"@id": "splits/name"},
        "field": [_node("Field", "name", "splits/") | {"dataType": "sc:Text"}],
        "data": [{"splits/name": name} for name in names],
    }
