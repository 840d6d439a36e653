interface Searchable {
  readonly address: string;
  readonly source?: string;
  /** Everything else, in lower case. */
  readonly words: string;
}

/** `1/2/3` is not `1/2/30`, but `1/2/` is the start of both, and `*` stands for any part. */
function addressPattern(term: string): RegExp | undefined {
  if (!/^(\d+|\*)((\/(\d*|\*)){1,2}|(\.(\d*|\*)){2})$/.test(term)) return undefined;
  const end = /[/.]$/.test(term) ? '' : '(/|$)';
  return new RegExp(`^${term.replaceAll('.', '\\.').replaceAll('*', '\\d+')}${end}`);
}

/** A test for what has every word of a query. */
export function matcher(query: string): (item: Searchable) => boolean {
  const tests = query
    .toLowerCase()
    .split(/\s+/)
    .filter(Boolean)
    .map((term) => {
      const pattern = addressPattern(term);
      return ({ address, source = '', words }: Searchable): boolean =>
        words.includes(term) ||
        (pattern ? pattern.test(address) || pattern.test(source) : `${address} ${source}`.includes(term));
    });
  return (item) => tests.every((test) => test(item));
}
