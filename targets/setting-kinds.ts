// The zod schemas from which pattern-list.ts builds its settings.
import { isIP } from "node:net";
import * as z from "zod";

export const positive = z.number().int().min(1).max(10_000_000);
export const zeroOrMore = z.number().int().min(0).max(10_000_000);
export const bytes = z.number().int().min(1).max(1e10);
export const on = z.boolean().default(true);
export const off = z.boolean().default(false);
export const text = z.string().min(1);
export const path = text.optional();
export const oneOf = z.enum;
export const secret = z.string().min(32, "Use at least 32 characters.").optional();
export const redisUrl = z
  .string()
  .regex(/^rediss?:\/\/\S+$/, "Write it like redis://127.0.0.1:6379.")
  .optional();
export const mysqlUrl = z
  .string()
  .regex(/^mysql:\/\/\S+$/, "Write it like mysql://user:password@127.0.0.1/database.")
  .optional();

/** A list, or its entries joined by commas, as `--set` gives them. */
export function listOf(entry: z.ZodString): z.ZodType<string[]> {
  const split = (value: unknown): unknown =>
    typeof value === "string" ? value.split(",").map((each) => each.trim()) : value;
  return z.preprocess(split, z.array(entry).max(100));
}

/** `true` switches a pattern on with its defaults; a map switches it on and tunes it. */
export function tunable<Shape extends z.ZodRawShape>(
  description: string,
  shape: Shape,
): z.ZodOptional<z.ZodType<z.output<z.ZodObject<Shape>> | undefined>> {
  const fromSwitch = (value: unknown): unknown =>
    value === true ? {} : value === false || value === null ? undefined : value;
  return z
    .preprocess(fromSwitch, z.strictObject(shape).optional())
    .optional()
    .describe(description);
}

/** A map of options that has its defaults when it is left out. */
export function alwaysOn<Shape extends z.ZodRawShape>(
  description: string,
  shape: Shape,
): z.ZodPrefault<z.ZodObject<Shape>> {
  const options = z.strictObject(shape);
  return options.prefault({} as z.input<typeof options>).describe(description);
}

export const flag = (description: string): z.ZodOptional<z.ZodBoolean> =>
  z.boolean().optional().describe(description);
export const count = (description: string, most = 10_000_000): z.ZodOptional<z.ZodNumber> =>
  z.number().int().min(1).max(most).optional().describe(description);
export const percent = (description: string): z.ZodOptional<z.ZodNumber> =>
  z.number().min(0).max(100).optional().describe(description);

export const webOrigin = z
  .string()
  .refine(
    (text) => URL.parse(text)?.origin === text,
    "Write it like https://app.example, without a path.",
  );
export const network = z.string().refine((text) => {
  const [, address = "", bits = "1"] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return (
    isIP(address) !== 0 && Number(bits) >= 1 && Number(bits) <= (isIP(address) === 4 ? 32 : 128)
  );
}, "Write an address or a range, like 127.0.0.1 or 10.0.0.0/8.");

const DIRECTORY_ADVICE =
  "Give your authority's https URL, like https://ca.example/directory. There is no default.";
export const acmeDirectoryUrl = z.string(DIRECTORY_ADVICE).refine((text) => {
  const url = URL.parse(text);
  return url?.protocol === "https:" && !url.username && !url.password;
}, DIRECTORY_ADVICE);
export const acmeCache = z
  .string("Name a folder for the keys, so that a restart needs no new certificate.")
  .min(1);

const hostName = z
  .string()
  .max(253)
  .regex(
    /^([a-zA-Z\d]([a-zA-Z\d-]{0,61}[a-zA-Z\d])?\.)*[a-zA-Z]([a-zA-Z\d-]{0,61}[a-zA-Z\d])?$/,
    "Write a DNS name in ASCII, like shop.example: no wildcard, IP address or port.",
  );
export const hostNames = listOf(hostName).refine(
  (names) => names.length > 0,
  "List at least one name, like shop.example.",
);
