import { generate } from "selfsigned";

/** A self-signed certificate that is good for this name alone. */
export async function certificateFor(name = "localhost") {
  const { private: key, cert } = await generate([{ name: "commonName", value: name }], {
    algorithm: "sha256",
    keyType: "ec",
    extensions: [{ name: "subjectAltName", altNames: [{ type: 2, value: name }] }],
  });
  return { key, cert };
}
