// As in `knx`, a few types change a value to make it fit. Encoding never awaits, so one variable can carry word of
// that out of a field at any depth, and the codecs need no extra argument.
let alteration: string | undefined;

/** Notes that the value being encoded is not sent as it was given. Rounding to a type's resolution does not count. */
export function altered(how: string): void {
  alteration ??= how;
}

/** What was noted since the last call, such as "2.9 becomes 2". */
export function takeAlteration(): string | undefined {
  const noted = alteration;
  alteration = undefined;
  return noted;
}
