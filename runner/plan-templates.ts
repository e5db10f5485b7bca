import type { Encoding, Template } from "../load/plan.js";
import { splitTemplate } from "../scenarios/template.js";

/** Where text goes, which decides how a value is encoded in it. */
export type Place = "url" | "header" | "json" | "text";

export function placeForBody(contentType: string): Place {
  if (/^[^;]*json/i.test(contentType)) return "json";
  return /x-www-form-urlencoded/i.test(contentType) ? "url" : "text";
}

export function looksLikeJson(text: string): boolean {
  // Text that starts with a template's braces is no JSON object.
  return /^\s*(\[|\{(?!\{))/.test(text);
}

export function toTemplate(text: string, place: Place): Template {
  let isInString = false;
  return splitTemplate(text).flatMap((part, index): Template => {
    if (index % 2 === 0) {
      const quotes = part.replace(/\\./gs, "").split('"').length - 1;
      if (quotes % 2 === 1) isInString = !isInString;
      return part === "" ? [] : [part];
    }
    const encodings: Record<Place, Encoding> = {
      url: "url",
      header: "header",
      json: isInString ? "json-text" : "json-value",
      text: "none",
    };
    return [{ name: part, encoding: encodings[place] }];
  });
}
