/** One piece of markup. `broken` is a tag that does not end before the next one begins. */
export type Markup =
  | { readonly kind: 'element' | 'broken'; readonly name: string; readonly attributes: string }
  | { readonly kind: 'comment'; readonly text: string }
  | { readonly kind: 'doctype' };

/** Longer tags are broken, and of longer comments the text is dropped. */
export const LONGEST_MARKUP = 16 * 1024;

const NAME = /<(?:[\w.-]+:)?([\w.-]*)/y;
const ATTRIBUTES = /((?:[^<>"']|"[^<"]*"|'[^<']*')*)>/y;
const ATTRIBUTE = /\s([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const SECTIONS = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
] as const;
const LONGEST_OPENING = '<![CDATA['.length;

export function attributesOf(text: string): Map<string, string> {
  const found = new Map<string, string>();
  for (const [, name, double, single] of text.matchAll(ATTRIBUTE))
    found.set(name!, (double ?? single)!.trim());
  return found;
}

/**
 * Finds the markup in a stream of text. An XML parser gives up at the first fault, but a recording that a crash tore
 * is still worth reading. XML allows no `<` inside a tag, so this scanner starts afresh at each one.
 */
export class Scanner {
  /** Where the latest piece began. */
  line = 1;
  #rest = '';
  /** The end of a long comment or CDATA section that is being passed over. */
  #awaited: string | undefined;

  /** `last` says that no more text follows. */
  *scan(more: string, last: boolean): Generator<Markup> {
    const text = this.#rest + more;
    let at = 0;
    let lineEnd = text.indexOf('\n');
    const moveTo = (position: number): void => {
      for (; lineEnd >= 0 && lineEnd < position; lineEnd = text.indexOf('\n', lineEnd + 1)) this.line++;
      at = position;
    };

    while (at < text.length) {
      if (this.#awaited !== undefined) {
        const end = text.indexOf(this.#awaited, at);
        moveTo(end >= 0 ? end : Math.max(at, text.length - this.#awaited.length));
        if (end < 0) break;
        this.#awaited = undefined;
      }
      const start = text.indexOf('<', at);
      moveTo(start < 0 ? text.length : start);
      if (start < 0 || (!last && text.length - start < LONGEST_OPENING)) break;
      const mayWait = !last && text.length - start <= LONGEST_MARKUP;

      const section = text[start + 1] === '!' && SECTIONS.find(([open]) => text.startsWith(open, start));
      if (section) {
        const [open, close] = section;
        const end = text.indexOf(close, start + open.length);
        if (end < 0 && mayWait) break;
        if (end < 0) this.#awaited = close;
        else if (open === '<!--') yield { kind: 'comment', text: text.slice(start + open.length, end) };
        moveTo(end < 0 ? start + open.length : end);
        continue;
      }

      const next = text.indexOf('<', start + 1);
      const piece = text.slice(start, Math.min(next < 0 ? text.length : next, start + LONGEST_MARKUP));
      const markup = tagOf(piece);
      if (next < 0 && mayWait && markup?.kind !== 'element') break;
      if (markup) yield markup;
      moveTo(start + piece.length);
    }
    this.#rest = text.slice(at);
    if (last && this.#awaited !== undefined) yield { kind: 'broken', name: '', attributes: '' };
  }
}

/** Closing tags and processing instructions say nothing that a reader needs. */
function tagOf(piece: string): Markup | undefined {
  if (piece.startsWith('<!DOCTYPE')) return { kind: 'doctype' };
  if (piece[1] === '/' || piece[1] === '?') return undefined;
  NAME.lastIndex = 0;
  const name = NAME.exec(piece)?.[1] ?? '';
  ATTRIBUTES.lastIndex = NAME.lastIndex;
  const attributes = name === '' ? undefined : ATTRIBUTES.exec(piece)?.[1];
  return { kind: attributes === undefined ? 'broken' : 'element', name, attributes: attributes ?? '' };
}
