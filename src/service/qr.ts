/** The quiet zone that the standard asks for, in modules. */
const BORDER = 4;

/** The rows of a QR code with its quiet zone, where `1` is a dark module. The page draws these. */
export async function qrRows(text: string): Promise<string[]> {
  const { encode } = await import('uqr');
  return encode(text, { ecc: 'M', border: BORDER }).data.map((row) => row.map(Number).join(''));
}

/** A QR code for a terminal. It sets its own colours, so that it is dark on light in any theme. */
export async function qrForTerminal(text: string): Promise<string> {
  const rows = await qrRows(text);
  let drawn = '';
  for (let top = 0; top < rows.length; top += 2) {
    const block = (upper: string, at: number): string =>
      ' ▄▀█'[2 * Number(upper) + Number(rows[top + 1]?.[at] ?? 0)]!;
    drawn += `\x1b[30;107m${rows[top]!.replace(/./g, block)}\x1b[0m\n`;
  }
  return drawn;
}
