import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../../tests/support/files.js";
import { planMethod, readProto } from "./method.js";

const USE = { knownMessages: ['{"cents": 5}'], messageCount: 1, wantsEvents: false };
const MONEY = 'syntax = "proto3"; package common; message Money { int64 cents = 1; }';
const SHOP = `syntax = "proto3"; package shop.v1;
  import "common/money.proto"; import "google/api/annotations.proto"; import "google/protobuf/empty.proto";
  service Till {
    rpc Pay(common.Money) returns (google.protobuf.Empty) { option (google.api.http) = { post: "/pay" }; }
  }`;

test("imports are found above the file, in a named folder, and among Google's own", () => {
  const folder = folderWith({
    "a/shop/v1/shop.proto": SHOP,
    "a/common/money.proto": MONEY,
    "b/shop.proto": SHOP,
  });
  const expected = { requestType: ".common.Money", responseType: ".google.protobuf.Empty" };
  const plan = (file, imports) =>
    planMethod(readProto(join(folder, file), imports), "shop.v1.Till/Pay", USE);
  expect(plan("a/shop/v1/shop.proto", [])).toMatchObject(expected);
  expect(plan("b/shop.proto", [join(folder, "a")])).toMatchObject(expected);
  expect(() => plan("b/shop.proto", [])).toThrow(/imports common\/money.proto.*--import-path/);
});

test.each([
  ['syntax = "proto3";\nmessage A {\n  int32 a 1;\n}', /bad\.proto: .*line 3/],
  ['syntax = "proto3"; message A { Missing a = 1; }', /bad\.proto: .*Missing/],
])("a broken file is named with its fault (%#)", (text, message) => {
  expect(() => readProto(join(folderWith({ "bad.proto": text }), "bad.proto"), [])).toThrow(
    message,
  );
});
