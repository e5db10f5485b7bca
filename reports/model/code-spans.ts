/**
 * Splits a sentence at the names between its backticks, which then have the odd indexes.
 * No part holds a backtick, so none can end a code span early.
 */
export function splitAtNames(sentence: string): string[] {
  return sentence.split(/`([^`]+)`/).map((part) => part.replaceAll("`", "'"));
}
