import protobuf from "protobufjs";

// The fields of pprof's format that are read or written here. Others are skipped.
const { root } = protobuf.parse(`
  edition = "2023";
  option features.field_presence = IMPLICIT;
  option features.utf8_validation = NONE;
  message Profile {
    repeated ValueType sampleType = 1; repeated Sample sample = 2; repeated Mapping mapping = 3;
    repeated Location location = 4; repeated Function function = 5; repeated string stringTable = 6;
    int64 durationNanos = 10; ValueType periodType = 11; int64 period = 12;
    repeated int64 comment = 13; int64 defaultSampleType = 14;
  }
  message ValueType { int64 type = 1; int64 unit = 2; }
  message Sample { repeated uint64 locationId = 1; repeated int64 value = 2; }
  message Mapping { uint64 id = 1; bool hasFunctions = 7; bool hasFilenames = 8; bool hasLineNumbers = 9; }
  message Location { uint64 id = 1; uint64 mappingId = 2; repeated Line line = 4; }
  message Line { uint64 functionId = 1; int64 line = 2; }
  message Function { uint64 id = 1; int64 name = 2; int64 filename = 4; int64 startLine = 5; }
`);
const type = root.lookupType("Profile");

/** Its numbers are text, since an id may be an address of 64 bits. Names and units are indexes into `stringTable`. */
export interface PprofMessage {
  sampleType: { unit: string }[];
  sample: { locationId: string[]; value: string[] }[];
  location: { id: string; line: { functionId: string }[] }[];
  function: { id: string; name: string; filename: string; startLine: string }[];
  stringTable: string[];
  durationNanos: string;
  periodType: { unit: string } | null;
  period: string;
}

export const decodePprof = (bytes: Uint8Array): PprofMessage =>
  type.toObject(type.decode(bytes), { longs: String, defaults: true }) as PprofMessage;

export const encodePprof = (fields: object): Uint8Array => type.encode(fields).finish();
