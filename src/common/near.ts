/** Edits that turn one text into the other, a swap counting as one. `Infinity` when more than `most`. */
export function editDistance(a: string, b: string, most: number): number {
  if (Math.abs(a.length - b.length) > most) return Infinity;
  let older: number[] = [];
  let previous: number[] = [];
  let row: number[] = [];
  for (let j = 0; j <= b.length; j++) previous[j] = j;
  for (let i = 1; i <= a.length; i++) {
    let least = (row[0] = i);
    for (let j = 1; j <= b.length; j++) {
      let edits = Math.min(
        previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
        previous[j]! + 1,
        row[j - 1]! + 1,
      );
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        edits = Math.min(edits, older[j - 2]! + 1);
      least = Math.min(least, (row[j] = edits));
    }
    if (least > most) return Infinity;
    [older, previous, row] = [previous, row, older];
  }
  return previous[b.length]! > most ? Infinity : previous[b.length]!;
}
